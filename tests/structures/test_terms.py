import itertools
import warnings
from pathlib import Path

import numpy as np
import pytest

import metaopt
from metaopt import (
    Binary,
    Categorical,
    Check,
    Data,
    InputError,
    Integer,
    Mixed,
    Objective,
    Permutation,
    Real,
    RunError,
    Subset,
    TermProblem,
    kernel,
)
from metaopt.algorithms.registry import BUILT_IN, load_algorithm
from metaopt.runs.loading import load_problem
from metaopt.runs.outside import Outside
from metaopt.structures.terms import scoring

COLOURING = f"{Path(__file__).parents[2] / 'examples' / 'colouring.py'}:Colouring"
SPACES = {
    "categorical": lambda n: Categorical(n, np.arange(n) % 4 + 2),
    "binary": Binary,
    "integer": lambda n: Integer(n, -2, np.array([3, 500, -2])[np.arange(n) % 3]),
    "permutation": Permutation,
    "repeats": lambda n: Permutation(n // 2, repeats=2),
    "subset": lambda n: Subset(2 * n, n),
    "real": lambda n: Real(n, 0, 9),
    "mixed": lambda n: Mixed(Categorical(n - 6, 3), Real(3, 0, 9), Permutation(3)),
}


class Drawn(TermProblem):
    """Terms of many lengths. Each looks up its score by a weighted sum of its genes."""

    def __init__(self, case):
        random, size = np.random.default_rng(0), case.get("genes", 8)
        self.space = SPACES[case.get("space", "categorical")](size)
        lengths = case.get("lengths", [0, 1, 2, 2, 2, 2, 3, 5]) * 3
        self.terms = [random.integers(size, size=length).tolist() for length in lengths]
        self.scores = random.uniform(case.get("least", 0), 1, (len(lengths), 7, 2))
        self.scores *= random.random(self.scores.shape) < [0.6, 0.05]
        self.scores[..., 1] = abs(self.scores[..., 1]) + case.get("always", 0)
        padded = np.array([row + [-1] * (5 - len(row)) for row in self.terms], int).reshape(-1, 5)
        self.data = Data(genes=padded, scores=self.scores)
        for t, gene in case.get("secret", ()):
            self.data.genes[t, len(self.terms[t])] = gene

    @kernel
    def term(data, x, t):
        total = 0.0
        for k in range(5):
            if data.genes[t, k] >= 0:
                total += (k + 1) * x[data.genes[t, k]]
        return data.scores[t, int(total) % 7, 0], data.scores[t, int(total) % 7, 1]

    def score(self, x, t):
        return self.scores[t, int(sum((k + 1) * x[gene] for k, gene in enumerate(self.terms[t]))) % 7]

    def check(self, solution):
        x = list(itertools.chain(*solution)) if isinstance(self.space, Mixed) else solution
        cost, violation = sum((self.score(x, t) for t in range(len(self.terms))), np.zeros(2))
        return Check(cost, ["broken"] * int(violation > 0))


class Plain(Drawn):
    calls = 0

    def term(self, x, t):
        Plain.calls += 1
        return self.score(np.concatenate(x) if isinstance(x, tuple) else x, t)


class Gain(Drawn):
    objectives = (Objective("gain", maximise=True),)


class Two(Drawn):
    objectives = (Objective("first"), Objective("second", maximise=True))

    def check(self, solution):
        return Check(sum(self.score(solution, t) for t in range(len(self.terms))))


def best_of(problem, value):
    spans = (range(int(low), int(high) + 1) for low, high in zip(problem.space.low, problem.space.high))
    checks = (problem.check(x) for x in itertools.product(*spans))
    return min(value(each.objective) for each in checks if not each.violations)


@pytest.fixture(autouse=True)
def no_doubts():
    with warnings.catch_warnings(action="error", category=metaopt.ModelWarning):
        yield


@pytest.mark.parametrize("space", SPACES)
def test_every_change_equals_what_a_full_evaluation_sees(space):
    metaopt.check_problem(Plain, {"space": space}, samples=2)
    if space != "mixed":
        for kind, least in ((Drawn, 0), (Drawn, -1), (Gain, 0)):
            metaopt.check_problem(kind, {"space": space, "least": least}, samples=3)


@pytest.mark.parametrize(
    "options", [{"weights": "first:1,second:3"}, {"objectives": "second"}, {"caps": "second:2"}]
)
def test_changes_serve_any_single_goal(options):
    metaopt.check_problem(Two, {}, options, samples=4)
    assert metaopt.solve(Two, {}, "tabu", evaluations=3000, options=options).delta_evaluations > 2900


def test_a_front_is_found():
    result = metaopt.solve(Two, {"genes": 4}, "nsga2", evaluations=5000, options={"objectives": "all"})
    assert result.front[0][0] == pytest.approx(best_of(Two({"genes": 4}), lambda values: values[0]))


def test_a_full_store_of_entries_is_emptied_and_filled_again(monkeypatch):
    monkeypatch.setattr(scoring, "_MOST_ENTRIES", 1)
    metaopt.check_problem(Drawn, {"lengths": [2] * 12}, samples=3)


@pytest.mark.parametrize("algorithm", ["sa", "ls", "tabu", "alns", "ga"])
@pytest.mark.parametrize(("kind", "sign"), [(Drawn, 1), (Gain, -1)])
def test_the_optimum_is_found_by_changes(algorithm, kind, sign):
    case = {"genes": 5, "lengths": [1, 2, 2, 2, 3, 4]}
    result = metaopt.solve(kind, case, algorithm, evaluations=50_000)
    assert result.objective == pytest.approx(sign * best_of(kind(case), lambda cost: sign * cost))
    assert result.evaluations == 50_000 > 2 * result.full_evaluations


def test_a_move_scores_only_the_terms_that_read_its_genes():
    case = {"genes": 200, "lengths": [2] * 100}
    calls = []

    class Counted(metaopt.Algorithm):
        def search(self, run):
            calls.append(Plain.calls)
            load_algorithm("sa").search(run)
            calls.append(Plain.calls)

    metaopt.solve(Plain, case, Counted, evaluations=3000)
    assert calls[1] - calls[0] < 3000 * 10  # each gene has 3 terms of the 300 on average


EDGES = {
    "no terms": {"lengths": []},
    "one gene": {"genes": 1},
    "one gene in an order": {"genes": 1, "space": "permutation"},
    "no genes": {"genes": 0, "lengths": [0]},
    "never feasible": {"always": 1},
}


def searches():
    quick = ("sa", "ls", "tabu", "alns", "ga")
    return [name if name in quick else pytest.param(name, marks=pytest.mark.slow) for name in BUILT_IN]


@pytest.mark.parametrize("algorithm", searches())
def test_every_algorithm_takes_the_smallest_and_the_hopeless(algorithm):
    params = {"stages": ["ga", "tabu"]} if algorithm == "chain" else {}
    if algorithm != "command" and not isinstance(load_algorithm(algorithm, params), Outside):
        for name, case in EDGES.items():
            if algorithm == "deap-cma":
                case = case | {"space": "real", "genes": max(1, case.get("genes", 8))}
            result = metaopt.solve(Drawn, case, algorithm, evaluations=3000, params=params)
            assert result.evaluations == 3000, name
            if name in ("no terms", "never feasible"):
                assert (result.feasible, result.objective == 0) == (name == "no terms",) * 2
            elif name == "one gene" and algorithm != "deap-cma":
                least = min(
                    (len(each.violations), each.objective) for each in map(Drawn(case).check, ([0], [1]))
                )
                assert result.objective == pytest.approx(least[1])


@pytest.mark.parametrize("case", EDGES.values(), ids=EDGES)
def test_the_contract_holds_at_the_edges(case):
    metaopt.check_problem(Drawn, case, samples=2)
    metaopt.check_problem(Plain, case, samples=2)


@pytest.mark.parametrize("space", ["categorical", "permutation", "real"])
def test_a_gene_that_is_read_but_not_declared_is_named(space):
    case = {"space": space, "genes": 30, "secret": [(10, 29)]}
    assert 29 not in Drawn(case).terms[10]
    with pytest.raises(
        RunError, match=r"line \d+: Drawn.term reads gene 29 for term 10, but terms\[10\] names only"
    ):
        metaopt.solve(Drawn, case, "sa", evaluations=10)
    with pytest.raises(AssertionError, match="reads gene 29 for term 10"):
        metaopt.check_problem(Drawn, case)


class Given(TermProblem):
    def __init__(self, case):
        self.space, self.terms, self.returned = Binary(3), case["terms"], case.get("returned")

    def term(self, x, t):
        return x[t] if self.returned is None else self.returned


def test_plain_python_may_not_read_in_secret_either():
    with pytest.raises(RunError, match="reads gene 1 for term 1"):
        metaopt.solve(Given, {"terms": [[0], [2]]}, "sa", evaluations=10)


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        (None, "Given.terms is None, but it must have a row for each term"),
        (3, "Given.terms is 3"),
        ({"a": [0]}, "must have a row for each term"),
        ([0, 1], r"terms\[0\] is 0, not a row of genes"),
        ([[0], [1, 3]], r"terms\[1\] names gene 3, but the genes are 0 to 2; count from 0"),
        (np.array([[0, 1], [1, -1]]), r"terms\[1\] names gene -1.*need no padding"),
        ([[0.5]], "names gene 0.5"),
        ([[0], ["a"]], r"terms\[1\] holds 'a'"),
        ([[[0, 1]]], r"terms\[0\] holds \[0, 1\]"),
        (np.eye(3, dtype=bool), "flatnonzero"),
    ],
)
def test_bad_terms_are_refused(terms, words):
    with pytest.raises(InputError, match=words):
        load_problem(Given, {"terms": terms})


@pytest.mark.parametrize("terms", [[(0, 0), {1}], np.array([[0.0], [1.0]]), [np.array([0, 2]), [1]]])
def test_rows_come_in_many_forms(terms):
    assert metaopt.solve(Given, {"terms": terms}, "ls", evaluations=100).objective == 0


@pytest.mark.parametrize(
    ("returned", "words"),
    [([1, 0, 0], "for term 0 it returned"), (np.inf, "Given.term gave infinity as an objective")],
)
def test_a_bad_value_is_named(returned, words):
    with pytest.raises(RunError, match=rf"(?s)test_terms.py, line.*{words}.*x = \["):
        metaopt.solve(Given, {"terms": [[0]], "returned": returned}, "sa", evaluations=10)


def test_a_term_has_its_indices_checked():
    with pytest.raises(RunError, match=r"(?s)index 8 is out of bounds.*x\[data.genes\[t, k\]\]"):
        metaopt.solve(Drawn, {"secret": [(1, 8)]}, "sa", evaluations=10)


def test_the_example_colours_a_graph_with_hidden_classes(tmp_path):
    random = np.random.default_rng(0)
    pairs = itertools.combinations(range(1, 151), 2)
    edges = [(a, b) for a, b in pairs if a % 10 != b % 10 and random.random() < 0.5]
    path = tmp_path / "graph.col"
    path.write_text(f"c ten classes\np edge 150 {len(edges)}\n" + "".join(f"e {a} {b}\n" for a, b in edges))
    result = metaopt.solve(COLOURING, path, "tabu", evaluations=5_000_000, options={"colours": 10}, target=0)
    assert result.objective == 0
    assert all(result.solution[a - 1] != result.solution[b - 1] for a, b in edges)


def test_annealing_accepts_more_violation_where_there_is_no_cost():
    class Constraints(Drawn):
        def __init__(self, case):
            super().__init__(case)
            self.scores[..., 1], self.scores[..., 0] = self.scores[..., 0] > 0.3, 0

    result = metaopt.solve(Constraints, {}, "sa", evaluations=20_000)
    assert result.resolved_params["initial_temperature"] > 0.05 * result.resolved_params["penalty"]
