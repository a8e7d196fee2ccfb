"""A paragraph on what was run and how it was judged, for the page and for a paper, with its BibTeX."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from importlib.resources import files

import pandas as pd

from .fairness import software_of
from .latex import breakable
from .sheets import MISSING
from .sources import describe_budgets
from .study import Study
from .wording import count_of, listed

ALGORITHMS = {
    "ga": ("a genetic algorithm", "holland1975"),
    "aco": ("ant colony optimisation", "dorigo1996", "dorigo1997", "stuetzle2000"),
    "hs": ("harmony search", "geem2001"),
    "sa": ("simulated annealing", "kirkpatrick1983"),
    "ls": ("iterated local search", "lourenco2003"),
    "tabu": ("tabu search", "glover1989", "taillard1991"),
    "alns": ("adaptive large neighbourhood search", "ropke2006"),
    "pso": ("particle swarm optimisation", "clerc2002"),
    "nsga2": ("NSGA-II", "deb2002"),
    "vns": ("variable neighbourhood search", "mladenovic1997"),
    "grasp": ("a greedy randomised adaptive search procedure", "feo1995"),
    "de": ("differential evolution", "storn1997"),
    "clonal": ("clonal selection", "castro2002"),
    "chain": ("a relay hybrid, in which each stage starts from the best of the one before", "talbi2002"),
    "random": ("uniform random sampling",),
    "deap-ga": ("DEAP's simple genetic algorithm", "fortin2012"),
    "deap-nsga2": ("DEAP's NSGA-II", "deb2002", "fortin2012"),
    "deap-spea2": ("DEAP's SPEA2", "zitzler2001", "fortin2012"),
    "deap-cma": ("DEAP's CMA-ES", "hansen2001", "fortin2012"),
    "pyvrp": ("the solver PyVRP", "wouda2024"),
    "hgs": ("the hybrid genetic search HGS-CVRP", "vidal2022"),
    "lkh": ("the Lin-Kernighan-Helsgaun heuristic", "helsgaun2000"),
    "ortools": ("the solver OR-Tools", "ortools"),
}
_TESTS = {
    "wilcoxon": ("Wilcoxon's signed-rank test over the instances", "wilcoxon1945", "demsar2006"),
    "van-elteren": (
        "a rank-sum test over the runs within each instance, which speaks for these instances only",
        "elteren1960",
    ),
    "mann-whitney": ("the Mann-Whitney test over the runs, which speaks for that instance only", "mann1947"),
}


@dataclass(frozen=True)
class Clause:
    text: str
    cited: Sequence[str] = ()
    ending: str = "."


def _citing(before: str, entry: Sequence[str], ending: str = ".") -> Clause:
    return Clause(before + entry[0], entry[1:], ending)


@cache
def bibliography() -> dict[str, str]:
    text = (files("metaopt.analysis") / "templates" / "references.bib").read_text("utf-8")
    return {
        entry[1]: entry[0] for entry in re.finditer(r"^@\w+\{(\w+),.*?^\}", text, re.DOTALL | re.MULTILINE)
    }


def _author_year(key: str) -> str:
    fields = dict(re.findall(r"^  (\w+) = \{(.*)\},?$", bibliography()[key], re.MULTILINE))
    names = [author.partition(",")[0] for author in fields["author"].split(" and ")]
    return f"{listed(names) if len(names) < 3 else names[0] + ' et al.'} {fields.get('year', '')}".strip()


class Methods:
    def __init__(self, study: Study, settings: pd.DataFrame) -> None:
        self.clauses = [
            *_design(study),
            *_algorithms(study.runs, settings),
            *_machines(study.runs),
            *_tests(study),
        ]

    def text(self) -> str:
        return " ".join(
            each.text + f" ({'; '.join(map(_author_year, each.cited))})" * bool(each.cited) + each.ending
            for each in self.clauses
        )

    def latex(self) -> str:
        lines = [
            breakable(each.text)
            + rf"~\cite{{{','.join(each.cited)}}}" * bool(each.cited)
            + breakable(each.ending)
            for each in self.clauses
        ]
        return "\n".join(["% Cites references.bib", r"\begin{sloppypar}", *lines, r"\end{sloppypar}", ""])

    def bibtex(self) -> str:
        keys = dict.fromkeys(key for each in self.clauses for key in each.cited)
        return "".join(bibliography()[key] + "\n\n" for key in keys)


def _design(study: Study) -> Iterator[Clause]:
    runs = study.runs
    sets = (
        f"{count_of(len(names), 'instance')} of {problem} ({listed(names, 4)})"
        for problem, names in runs.groupby("problem")["instance"].unique().items()
    )
    sizes = runs.groupby(["case", "algorithm"]).size()
    repeats = (
        count_of(sizes.max(), "run") if sizes.nunique() == 1 else f"{sizes.min():,} to {sizes.max():,} runs"
    )
    yield Clause(
        f"We compared {count_of(runs['algorithm'].nunique(), 'algorithm')} on {listed(sets, 40)}, with {repeats} "
        "of each on each instance"
    )
    swept = runs[runs["run_id"] != ""]
    budgets = describe_budgets(swept).groupby(swept["algorithm"]).unique().map(lambda each: listed(each, 4))
    if len(budgets):
        owners = budgets.groupby(budgets, sort=False).groups
        parts = (
            text + ", by instance" * (" and " in text) + f" for {listed(names, 20)}" * (len(owners) > 1)
            for text, names in owners.items()
        )
        yield Clause(f"The budget of a run was {'; '.join(parts)}")
    if study.view.at:
        yield Clause(f"Longer runs were judged at {study.view.at}, from their traces")


def _algorithms(runs: pd.DataFrame, settings: pd.DataFrame) -> Iterator[Clause]:
    kinds = runs.groupby("algorithm")[["algorithm_name", "algorithm_code", "run_id"]].first()
    for row in settings.itertuples():
        name, code, run_id = kinds.loc[row.algorithm]
        ending = "." if row.parameters == MISSING else f", with {row.parameters}."
        if not run_id:
            yield Clause(f"The results of {row.algorithm} were taken from a table")
        elif name in ALGORITHMS and not code:
            revision = "" if pd.isna(row.revision) else f" (revision {row.revision:.0f})"
            yield _citing(f"{row.algorithm}{revision} is ", ALGORITHMS[name], ending)
        else:
            yield Clause(
                f"{row.algorithm} is not part of metaopt" + f" (code {code[:8]})" * bool(code), (), ending
            )


def _machines(runs: pd.DataFrame) -> Iterator[Clause]:
    cpus = sorted(set(runs["cpu"].unique()) - {""})
    software = [f"{name} {' or '.join(numbers)}" for name, numbers in software_of(runs).items()]
    if cpus or software:
        hardware = f" on one core of {listed(cpus)}" * bool(cpus)
        yield Clause(f"Each run was made{hardware}" + f" with {listed(software, 30)}" * bool(software))
    if any(json.loads(text or "{}") for text in runs["params"].unique()):
        yield Clause("A range is that of a parameter which was set automatically for each run")


def _tests(study: Study) -> Iterator[Clause]:
    contests = (
        {"all problems together": study.overall} | study.problems
        if len(study.problems) > 1
        else study.problems
    )
    tested = {scope: each for scope, each in contests.items() if each.test != "none" and not each.too_few}
    if study.by_igd:
        yield Clause("Fronts were scored by hypervolume", ["zitzler1999"], "")
        yield Clause("and IGD+", ["ishibuchi2015"])
    pairs = (
        f"{study.view.control} was compared with each other algorithm"
        if study.view.control
        else "pairs were compared"
    )
    for test, entry in _TESTS.items():
        if scopes := [scope for scope, each in tested.items() if each.test == test]:
            yield _citing(f"On {listed(scopes, 40)}, {pairs} by ", entry)
    if any(each.friedman and not each.is_within for each in tested.values()):
        yield Clause(
            "Over instances, Friedman's test with the correction for ties had to reject first",
            ["friedman1937"],
        )
    if any(len(each.pairs) > 1 for each in tested.values()):
        yield Clause("P-values were adjusted by Holm's procedure", ["holm1979"])
    if tested:
        yield Clause("Tests were two-sided at the 5 % level, and effects are given as A12", ["vargha2000"])
    if tested and study.view.tolerance:
        yield Clause(
            f"Equivalence within {study.view.tolerance:g} % was tested by two one-sided tests",
            ["schuirmann1987"],
        )
    yield Clause(f"The analysis used metaopt {version('metaopt')} and SciPy {version('scipy')}")
