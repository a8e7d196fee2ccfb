import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import metaopt
from metaopt import Check, Data, Objective, Permutation, Problem, RunError, kernel
from metaopt.kernels import NO_MOVE
from metaopt.model.references import Reference


class Sorting(Problem):
    """Maximise the sum of position times item, less 1000. The instance is (size, fault)."""

    objectives = (Objective("profit", maximise=True),)

    def __init__(self, instance):
        size, self.fault = instance
        self.space, self.moves = Permutation(size), (1, size, size)
        self.data = Data(**{name: self.fault == name for name in ("raises", "nan", "delta", "apply")})

    @kernel
    def evaluate(data, x):
        if data.raises and x[0] == 0:
            raise ValueError("the dock is closed")
        return np.nan if data.nan and x[0] == 0 else (np.arange(len(x)) * x).sum() - 1000.0

    @kernel
    def delta(data, x, kind, i, j):
        return NO_MOVE if i == j else (i - j) * (x[j] - x[i]) + 1.0 * data.delta

    @kernel
    def apply(data, x, kind, i, j):
        x[i], x[j] = x[j], x[j] if data.apply else x[i]

    def check(self, solution):
        return Check(sum(k * item for k, item in enumerate(solution)) - 1000 + (self.fault == "check"))

    def reference(self, listed):
        return Reference(
            {"optimum": -861.0, "zero": 0.0}.get(self.fault, -800.0), proven=self.fault == "optimum"
        )


def solve(fault="", algorithm="sa", **settings):
    return metaopt.solve(Sorting, (8, fault), algorithm, **{"evaluations": 5000} | settings)


def test_a_maximised_objective_keeps_its_sign_and_its_gap_is_positive_when_worse():
    result = solve()
    assert (result.objective, result.solution) == (-860, list(range(8)))
    assert result.gap == pytest.approx(100 * 60 / 800)
    assert solve("zero").gap is None


def test_deltas_and_full_evaluations_are_logged_apart():
    result, blind = solve(), solve(params={"black_box": True})
    assert (result.full_evaluations, result.delta_evaluations, result.kernels) == (
        1,
        4999,
        ["delta", "apply"],
    )
    assert (blind.full_evaluations, blind.delta_evaluations, blind.kernels) == (5000, 0, [])


def test_the_trace_is_the_best_so_far_and_ends_at_the_result():
    result = metaopt.solve(Sorting, (300, ""), "sa", evaluations=300_000)
    trace = result.trace
    assert 20 < len(trace["objective"]) < 200
    assert (trace["evaluations"][0], trace["objective"][-1]) == (1, result.objective)
    assert all((np.diff(trace[name]) > 0).all() for name in ("evaluations", "objective", "seconds"))


def test_a_target_ends_the_same_run_early():
    whole, cut = solve(), solve(target=-860)
    assert cut.evaluations == cut.target_evaluations == whole.trace["evaluations"][-1] < 5000
    assert cut.run_id != whole.run_id
    assert solve(target=-859).target_evaluations is None


def test_identity_and_stream_follow_the_content():
    assert solve().run_id == solve(params={"reheats": "0"}).run_id
    others = [solve(), solve(seed=1), solve(evaluations=5001), solve(params={"reheats": 1}), solve("zero")]
    assert len({each.run_id for each in others}) == 5
    # Only the seed and the instance lead to other random numbers.
    assert len({each.trace["objective"][0] for each in others}) == 3


@pytest.mark.parametrize("algorithm", ["ga", "aco", "hs", "sa", "ls", "tabu", "alns", "random"])
def test_an_initial_solution_is_the_first_one_evaluated(algorithm):
    assert solve(algorithm=algorithm, evaluations=1, initial=list(range(8))).objective == -860


@pytest.mark.parametrize(
    ("fault", "algorithm", "message"),
    [
        ("raises", "random", "ValueError: the dock is closed"),
        ("nan", "random", "NaN"),
        ("delta", "sa", "one of delta, apply is wrong"),
        ("apply", "sa", "not a permutation"),
        ("check", "sa", "evaluate gives profit -860.0, but check gives -859.0"),
        ("optimum", "sa", "better than the proven optimum"),
    ],
)
def test_a_wrong_number_never_becomes_a_result(fault, algorithm, message):
    with pytest.raises(RunError, match=message):
        solve(fault, algorithm)


@pytest.mark.parametrize(
    ("fault", "message"), [("delta", "changes sum"), ("apply", "permutation"), ("check", "check")]
)
def test_the_contract_suite_finds_a_users_faults(fault, message):
    metaopt.check_problem(Sorting, (8, ""))
    with pytest.raises(AssertionError, match=message):
        metaopt.check_problem(Sorting, (8, fault))


class Simulated(Problem):
    calls = 0

    def __init__(self, pause):
        self.space, self.pause = Permutation(6), pause

    def evaluate(self, x):
        Simulated.calls += 1
        time.sleep(self.pause)
        return float(x @ np.arange(6)) / 7, float(x[0] == 5)


@pytest.mark.parametrize("algorithm", ["ga", "aco", "hs", "sa", "ls", "tabu", "alns"])
def test_plain_python_is_called_exactly_as_often_as_the_budget_says(algorithm):
    Simulated.calls = 0
    result = metaopt.solve(Simulated, 0, algorithm, evaluations=777)
    assert (Simulated.calls, result.evaluations, result.feasible) == (777, 777, True)


@pytest.mark.parametrize("algorithm", ["ga", "ls"])
def test_a_time_budget_holds_inside_local_search(algorithm):
    params = {"local_search": True} if algorithm == "ga" else {}
    # Each evaluation sleeps for a tenth of the budget or more, however busy the machine is.
    assert metaopt.solve(Simulated, 0.02, algorithm, seconds=0.2, params=params).evaluations <= 10


def test_ctrl_c_ends_a_compiled_loop():
    program = "import metaopt; metaopt.solve('continuous', 'sphere', 'sa', seconds=600, progress=print)"
    with subprocess.Popen(
        [sys.executable, "-uc", program], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        assert child.stdout.readline()
        child.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in child.communicate(timeout=120)[1]


def test_a_decoded_solution_is_never_mistaken_for_a_genotype():
    class Reversed(Simulated):
        def decode(self, x):
            return x[::-1].tolist()

    with pytest.raises(metaopt.InputError, match="needs encode"):
        metaopt.check(Reversed, 0, metaopt.solve(Reversed, 0, "sa", evaluations=20).solution)


def test_a_file_option_is_part_of_the_id_but_its_layout_does_not_change_the_result(tmp_path):
    (tmp_path / "stops.csv").write_text("name\n" + "\n".join("ABCDEFG"))
    rows = [
        ",".join([name, *(str((3 * i + j * j) % 11) for j in range(7))]) for i, name in enumerate("ABCDEFG")
    ]
    results = []
    for separator in ",;":
        (tmp_path / "matrix.csv").write_text("\n".join([",A,B,C,D,E,F,G", *rows]).replace(",", separator))
        options = {"distances": tmp_path / "matrix.csv"}
        results.append(metaopt.solve("tsp", tmp_path / "stops.csv", "random", evaluations=3, options=options))
    assert results[0].solution == results[1].solution
    assert results[0].run_id != results[1].run_id
