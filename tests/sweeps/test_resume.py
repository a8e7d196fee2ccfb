"""What a folder holds as its experiment changes. The runs are done in this process."""

import json
import shutil

import pandas as pd
import pytest

from metaopt import InputError, load_results, replay, status
from metaopt.sweeps.driver import sweep
from metaopt.sweeps.experiment import read_experiment
from metaopt.sweeps.plan import make_plan
from metaopt.sweeps.session import open_session

GUESS = {"name": "guess.py:Guess"}
PAIRS = GUESS | {"params": {"batch": 2}, "label": "pairs"}

pytestmark = pytest.mark.usefixtures("without_ray")


def run(study, **changes):
    summary = sweep(study.experiment(**changes), study.out)
    return summary.already_done, summary.completed


def test_only_what_is_new_is_run(study):
    assert run(study) == (0, 6)
    assert run(study, seeds=4) == (6, 2)
    study.instance("c")
    assert run(study, seeds=4, algorithms=[GUESS, PAIRS]) == (8, 16)
    before = study.runs()
    reordered = {"seeds": [3, 1, 0, 2], "algorithms": [PAIRS, GUESS], "instances": ["c.json", "[ab].json"]}
    assert run(study, **reordered) == (24, 0)
    assert study.runs().equals(before)


def test_new_names_are_taken_over_without_a_run(study):
    run(study, algorithms=[GUESS, PAIRS])
    (study.folder / "a.json").rename(study.folder / "z.json")
    assert run(study, seeds=2, algorithms=[GUESS | {"label": "pairs"}, PAIRS | {"label": "Guess"}]) == (8, 0)
    runs = study.runs()
    assert len(runs) == 12
    assert set(runs.instance) == {"b", "z"}
    assert {json.loads(each)["batch"] for each in runs.params[runs.algorithm == "pairs"]} == {1}
    found = status(study.out)
    assert (found.state, found.planned, found.ok, found.unplanned, found.remaining) == (
        "finished",
        8,
        8,
        4,
        0,
    )


@pytest.mark.parametrize("change", ["instance", "module", "algorithm", "params", "budget"])
def test_out_of_date_runs_are_neither_served_nor_mixed_in_nor_lost(study, change):
    run(study, seeds=4)
    before = study.runs()
    texts = {path: path.read_text() for path in study.folder.iterdir() if path.is_file()}
    changes = {
        "params": {"algorithms": [GUESS | {"params": {"batch": 5}}]},
        "budget": {"budget": {"evaluations": 9}},
    }.get(change, {})
    if change == "instance":
        study.instance("a", size=9)
    if change == "module":
        (study.folder / "weights.py").write_text("SCALE = 2\n")
    if change == "algorithm":
        (study.folder / "guess.py").write_text(texts[study.folder / "guess.py"] + "# edited\n")

    assert run(study, **changes) == ((3, 3) if change == "instance" else (0, 6))
    sweep(study.path, study.folder / "fresh")
    if change == "instance":
        sweep(study.experiment(instances=["b.json"], seeds=4), study.folder / "fresh")
    assert study.content() == study.content(study.folder / "fresh")

    for path, text in texts.items():
        path.write_text(text)
    assert sweep(study.path, study.out, dry_run=True).already_done == 8
    assert run(study, seeds=4) == (8, 0)
    assert study.runs().equals(before)


def test_dry_run_counts_and_changes_nothing(study):
    summary = sweep(study.experiment(budget={"seconds": "n / 2"}), study.out, dry_run=True)
    assert (summary.planned, summary.cpu_seconds, summary.untimed) == (6, 3 * 3 + 3 * 3.5, 0)
    assert not study.out.exists()
    run(study, seeds=1)
    summary = sweep(study.experiment(), study.out, dry_run=True)
    assert (summary.already_done, summary.untimed, study.count()) == (2, 4, 2)
    assert summary.plan[0] == ("Queue", "b", "Guess", "20 evaluations", 3, 1)


def test_a_failed_run_is_retried_by_the_next_start(study):
    study.instance("a", fault="raise", cure=str(study.folder / "cure"))
    assert sweep(study.path, study.out).failed == 3
    assert [each["instance"] for each in status(study.out).failures] == ["a"] * 3
    (study.folder / "cure").touch()
    assert run(study) == (3, 3)
    assert list(study.runs().status) == ["ok"] * 6


def test_the_best_run_of_each_instance_is_drawn(study):
    run(study, seeds=1)
    run(study, seeds=9)
    best = study.runs().sort_values(["objective", "run_id"]).groupby("instance").first()
    assert sorted(path.stem for path in study.out.glob("pictures/*")) == sorted(best.run_id)
    picture = json.loads((study.out / "pictures" / f"{best.run_id['a']}.json").read_text())
    assert picture["points"][0]["y"] == json.loads(best.solution["a"])


def test_fronts_are_stored_and_replayed(study):
    sweep(study.experiment("Both", ["a.json"], seeds=1, budget={"evaluations": 200}), study.out)
    assert sorted(map(list, load_results(study.out, "fronts").objectives)) == [[k, 6 - k] for k in range(6)]
    assert replay(study.out, study.runs().run_id[0]).reproduced


def test_a_session_answers_every_submission_and_runs_each_once(study):
    first, second, *_ = make_plan(read_experiment(study.path))

    def rows(session, runs):
        ids, found = [session.submit(each) for each in runs], []
        while session.outstanding:
            found += session.finished()
        assert sorted(row["run_id"] for row in found) == sorted(ids)
        return found

    with open_session(study.out) as session:
        [row, twin] = rows(session, [first, first])
        assert [row] == [twin] == rows(session, [first])
    with open_session(study.out) as session:
        assert rows(session, [first, second])[0] == row
    assert study.count() == 2


def test_a_second_driver_is_refused(study):
    with open_session(study.out):
        with pytest.raises(InputError, match="in use by another sweep"):
            sweep(study.path, study.out)
        assert status(study.out).state == "running"


def test_an_interrupt_saves_what_is_finished(study):
    def interrupt(progress):
        if progress.done == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sweep(study.path, study.out, progress=interrupt)
    found = status(study.out)
    assert (found.state, found.ok, found.remaining) == ("stopped", 4, 2)
    assert run(study) == (4, 2)


def test_replay_needs_only_the_folder(study, tmp_path_factory):
    run(study, algorithms=[PAIRS], budget={"evaluations": 50, "target": 200})
    moved = shutil.move(study.out, tmp_path_factory.mktemp("elsewhere"))
    (study.folder / "a.json").unlink()
    study.instance("b", size=3)
    (study.folder / "weights.py").write_text("SCALE = 5\n")
    (study.folder / "jobs.py").write_text("no Python")
    for row in load_results(moved).itertuples():
        again = replay(moved, row.run_id[:8])
        assert again.reproduced
        assert (again.result.objective, again.result.run_id) == (row.objective, row.run_id)
    with pytest.raises(InputError, match="holds no run"):
        replay(moved, "zzzzzz")


def test_replay_tells_when_the_result_differs(study):
    run(study)
    row = study.runs().iloc[0]
    with open_session(study.out) as session:
        session.writer.update({row.run_id: {"objective": row.objective - 1}})
    again = replay(study.out, row.run_id)
    assert (again.reproduced, again.differences) == (False, ["objective"])


def test_other_files_in_the_folder_are_left_alone(study):
    picture, manifest, table = (
        study.out / name for name in ("pictures/mine.json", "sweep.json", "traces/a.parquet")
    )
    for path in (picture, table):
        path.parent.mkdir(parents=True)
    picture.write_text("[]")
    manifest.write_text('{"mine": 1}')
    pd.DataFrame({"mine": [1]}).to_parquet(table)
    for path in (manifest, table):
        with pytest.raises(InputError, match=f"{path.name}: not written by metaopt"):
            run(study)
        path.unlink()
    assert run(study) == (0, 6)
    assert picture.exists()


def test_built_in_problems_and_algorithms_are_replayed(study):
    (study.folder / "ring.tsp").write_text(
        "TYPE: TSP\nDIMENSION: 8\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n"
        + "".join(f"{k + 1} {k * 37 % 50} {k * k % 41}\n" for k in range(8))
    )
    problems = [{"name": "tsp", "instances": ["ring.tsp", "random:n=9,seed=2"]}]
    assert run(study, seeds=1, problems=problems, algorithms=[{"name": "random"}]) == (0, 2)
    (study.folder / "ring.tsp").unlink()
    assert [replay(study.out, each).reproduced for each in study.runs().run_id] == [True, True]
