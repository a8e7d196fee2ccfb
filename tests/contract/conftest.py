"""Each problem lists its contract cases in cases/PROBLEM.toml.

`cases` are small instances: the smallest sizes, all ties, and each option. `{seed}` in an instance is filled in.
`searchable` is an instance on which chance does not find the optimum in 100,000 evaluations.
"""

import tomllib
from pathlib import Path

import pytest

from metaopt.runs.loading import load_problem, problem_modules

CASES = Path(__file__).with_name("cases")


class Cases:
    def __init__(self, problem):
        self.problem = problem
        self.file = tomllib.loads((CASES / f"{problem}.toml").read_text())

    def load(self, case, seed=0):
        instance = case["instance"].replace("{seed}", str(seed))
        return load_problem(self.problem, instance, case.get("options"), base=CASES)

    def small(self, seed=0):
        return [self.load(case, seed) for case in self.file["cases"]]

    def searchable(self):
        return self.load(self.file["searchable"])


@pytest.fixture(params=problem_modules(), scope="module")
def cases(request):
    return Cases(request.param)
