"""Each of a new author's mistakes gets a plain answer."""

import linecache
import re
import warnings
from pathlib import Path

import pytest

import metaopt
from metaopt import InputError, ModelWarning, RunError

FILE = Path(__file__).with_name("mistakes.py")

# The error, the source on the line that it names, and what it says.
REFUSED = {
    "RaggedInData": (InputError, "[[1], [2, 3], [3]]", "'w' has rows of different lengths"),
    "DictInData": (InputError, "{0: 1, 1: 2, 2: 3}", "put the values in an array"),
    "EmptyLists": (InputError, "routes", "what an empty list or dict will hold"),
    "GlobalDict": (InputError, "TABLE[", "TABLE is a dict"),
    "PlainHelper": (InputError, "helper(x)", "helper is plain Python: decorate it with @kernel"),
    "NoReturn": (InputError, "def evaluate", "is a return statement missing"),
    "ReturnsArray": (InputError, "def evaluate", "not an array"),
    "ReturnsThree": (InputError, "def evaluate", "not 3 numbers"),
    "MixedReturns": (InputError, "return", "Each must return equally many numbers"),
    "SelfInKernel": (InputError, "self.data", "A kernel has no self"),
    "Typo": (InputError, "data.weight", "no field 'weight'. Its fields: w, d, n"),
    "FloatIndex": (InputError, "x[0] / 2", "Divide with //"),
    "IntField": (InputError, "0.75", "data.n holds a whole number"),
    "DeathPenalty": (RunError, "return math.inf", r"infinity as an objective.*x = \[[6-9],"),
    "InfViolation": (RunError, "math.inf if", r"infinity as its violation.*x = \[[6-9],"),
    "ZeroDivision": (RunError, "1 / x[0]", r"division by zero.*x = \[0,"),
    "OutOfRange": (RunError, "x[i + 1]", r"index 10 is out of bounds.*x = \["),
    "OneBased": (RunError, "x[0] + 1", r"index 10 is out of bounds.*x = \[9,"),
    "WriteOutOfRange": (RunError, "load[i * 3]", r"an array of 3 elements.*x = \["),
    "ForgotDecorator": (RunError, "data.w[x[0]]", "decorate it with @kernel"),
    "StaleScratch": (RunError, "def evaluate", "what one call leaves in data.w changes the next"),
}
DOUBTED = {
    "NumpyRandom": ("def evaluate", "noisy = True"),
    "FeasibleFlag": ("x[0] <= 5", "True counts as broken"),
    "NegativeViolation": ("x[0] - 5.0", "negative violation"),
    "TwoObjectivesUndeclared": ("def evaluate", "second objective"),
    "Repairs": ("def evaluate", "changes x"),
}
RIGHT = {"ListInData": 1, "MixedTuples": 0, "TwoPermutations": 0}


def solve(name):
    return metaopt.solve(f"{FILE}:{name}", {}, "sa", evaluations=2000)


def test_no_mistake_is_left_out():
    assert set(re.findall(r"^class (\w+)\(Base", FILE.read_text(), re.MULTILINE)) == {
        *REFUSED,
        *DOUBTED,
        *RIGHT,
    }


@pytest.mark.parametrize("name", REFUSED)
def test_an_error_names_the_line_and_the_cause(name):
    kind, source, words = REFUSED[name]
    with pytest.raises(kind, match=f"(?s){words}") as caught:
        solve(name)
    line = int(re.search(r"mistakes\.py, line (\d+)", str(caught.value))[1])
    assert source in linecache.getline(str(FILE), line)
    assert len(str(caught.value).splitlines()) <= 3
    with pytest.raises(InputError if kind is InputError else AssertionError, match=f"(?s){words}"):
        metaopt.check_problem(f"{FILE}:{name}", {})


@pytest.mark.parametrize("name", DOUBTED)
def test_what_may_be_meant_runs_with_a_warning(name):
    source, words = DOUBTED[name]
    with pytest.warns(ModelWarning, match=words) as caught:
        assert solve(name).evaluations == 2000
    (warning,) = caught
    assert source in linecache.getline(warning.filename, warning.lineno)


@pytest.mark.parametrize("name", RIGHT)
def test_what_is_right_runs_in_silence(name):
    with warnings.catch_warnings(action="error"):
        assert solve(name).objective == RIGHT[name]
        metaopt.check_problem(f"{FILE}:{name}", {})
