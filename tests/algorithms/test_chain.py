import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import metaopt
from metaopt import InputError

QAP = "qap", "random:n=30,seed=1"
EXAMPLES = Path(__file__).parents[2] / "examples"
LOG = []


class Witness(metaopt.Algorithm):
    def search(self, run):
        LOG.append([run.progress, run.evaluate([run.first_solution()]).cost[0], 1])
        while run.running:
            run.evaluate([run.space.sample(run.random)])
            LOG[-1][2] += 1


def chain(stages, evaluations=20_000, **arguments):
    return metaopt.solve(*QAP, "chain", evaluations=evaluations, params={"stages": stages}, **arguments)


def test_a_stage_has_its_share_as_a_whole_budget_and_starts_from_the_best():
    LOG.clear()
    result = chain([("sa", 0.9), {"name": Witness, "share": 0.02}, Witness])
    alone = metaopt.solve(*QAP, "sa", evaluations=18_000)
    assert [[0, alone.objective, 400], [0, alone.objective, 1600]] == LOG
    assert (result.evaluations, result.iterations, result.solution) == (
        20_000,
        alone.iterations,
        alone.solution,
    )
    assert result.code_hash and result.params["stages"] == "sa:0.9,Witness:0.02,Witness"


def test_every_way_to_write_stages_is_one_run():
    tables = [{"name": "ga", "share": 0.7, "params": {"population": 8}}, {"name": "ls"}]
    forms = [
        "ga[population=8]:0.7, ls",
        tables,
        str(tables).replace("'", '"'),
        [tables[0], metaopt.LocalSearch],
    ]
    results = [chain(each) for each in forms]
    assert len({(each.run_id, each.objective) for each in results}) == 1
    first, second = results[0].resolved_params["stages"]
    assert (first["params"]["population"], second["share"]) == (8, pytest.approx(0.3))
    assert "auto" not in str(results[0].resolved_params)


def test_the_trace_and_the_target_count_from_the_start_of_the_run():
    result = chain("random,sa")
    assert list(result.trace["evaluations"]) == sorted(set(result.trace["evaluations"]))
    assert (
        list(result.trace["seconds"]) == sorted(result.trace["seconds"]) and result.trace["seconds"][0] >= 0
    )
    assert result.trace["evaluations"][0] == 1 and result.trace["evaluations"][-1] > 10_000
    early = chain("random,sa", target=result.objective)
    assert early.target_evaluations == early.evaluations == result.trace["evaluations"][-1]


def test_a_time_budget_is_shared_and_the_caller_may_end_it():
    LOG.clear()
    shares = []
    result = chain([Witness, Witness], None, seconds=1, progress=lambda share, _: shares.append(share))
    assert len(LOG) == 2 and result.seconds >= 1 and shares == sorted(shares) and shares[-1] > 0.5
    LOG.clear()
    chain([Witness, Witness], 10**9, progress=lambda *_: True)
    assert len(LOG) == 1


def test_a_starved_stage_flags_the_run():
    assert chain("ga[population=100]:0.01,sa").few_iterations and not chain("ga,sa").few_iterations


@pytest.mark.parametrize(
    ("stages", "message"),
    [
        ("", "from 1 to"),
        ("ga,anealing", "anealing"),
        ("ga[populaton=3]", "populaton"),
        ("ga[population=3", "stages are written as"),
        ("ga:1,ls", "leaves nothing"),
        ("ga:-1", "share"),
        ("ga,chain", "cannot be a stage"),
        ([{"nmae": "ga"}], "nmae"),
        (3, "stages are written as"),
    ],
)
def test_wrong_stages_are_refused(stages, message):
    with pytest.raises(InputError, match=message):
        chain(stages)


@pytest.mark.slow
def test_own_operators_and_stages_reach_the_workers_and_replay(tmp_path):
    for name in ("late_acceptance.py", "cycle_crossover.py"):
        shutil.copy(EXAMPLES / name, tmp_path)
    (tmp_path / "experiment.toml").write_text(
        """
        budget = { evaluations = 20_000 }
        problems = [{ name = "qap", instances = ["random:n=30,seed=1"] }]
        algorithms = [
            { name = "cycle_crossover.py:Cycle" },
            { name = "chain", params = { stages = ["ga", { name = "late_acceptance.py:LateAcceptance" }] } },
        ]
        """
    )
    assert metaopt.sweep(tmp_path / "experiment.toml", tmp_path / "out", workers=1).failed == 0
    runs = metaopt.load_results(tmp_path / "out").set_index("algorithm")
    here = (
        chain(f"ga,{tmp_path}/late_acceptance.py"),
        metaopt.solve(*QAP, f"{tmp_path}/cycle_crossover.py", evaluations=20_000),
    )
    assert runs.objective[["chain", "Cycle"]].tolist() == [each.objective for each in here]
    (tmp_path / "late_acceptance.py").unlink()
    for run_id in runs.run_id:
        replayed = metaopt.replay(tmp_path / "out", run_id)
        assert replayed.result and not replayed.differences


def test_the_command_line_takes_stages_and_warns_of_a_starved_one():
    command = [
        sys.executable,
        "-m",
        "metaopt",
        "solve",
        *QAP,
        "--algorithm",
        "chain",
        "--evaluations",
        "10000",
    ]
    done = subprocess.run(
        [*command, "--param", "stages=ga[population=500,elitism=0]:0.5,sa"], capture_output=True, text=True
    )
    assert done.returncode == 0 and "too few iterations" in done.stdout + done.stderr
