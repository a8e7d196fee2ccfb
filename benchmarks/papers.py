"""Prints the table of docs/papers.md from a sweep of examples/papers.toml.

metaopt sweep examples/papers.toml --out results/papers && python benchmarks/papers.py results/papers
"""

import sys

import metaopt
from metaopt.runs.loading import load_problem

NONE = "none", "the paper prints no data; the instance is generated"
# What each paper reports on the instance, and how far that can be compared.
PUBLISHED = {
    "jiang2014-38": ("102681.0", "its schedule also limits unfairness, and its time windows are assumed"),
    "tian2014-n6-b14500": ("0.4841", "same model and data: **better than the paper**"),
    "tian2014-n6-b22000": ("0.7249", "same model and data: **better than the paper**"),
    "xiao-hu-12": ("6000", "the instance is assumed to be the first 12 vessels of its table"),
    "xiao-hu-20": ("15600", "same data; two rows of its model are read as misprints"),
    "gen-8-4-3-s1": ("none", "generated; the optimum is a MILP's, which our greedy flows cannot reach"),
    "liu-42-small-delay": ("242000", "same data and costs, but it ranks further goals"),
    "guo2014-10": ("450", "same model and data: **better than the paper**"),
    "liu-48-p5-as-solved": ("176776352.8", "the same, once its data is repaired"),
    "deng-base": ("3.60758", "the same plan; its figure comes from a misprinted equation"),
    "li2014-4node": (
        "1679.97",
        "same model and data, with the layout recovered from its flows: **better than the paper**",
    ),
    "wang-3-node": ("889.565", "its figure is from a linearised model; its plan costs 889.816"),
    "grid9-case3": ("2.22", "the same; it works in steps of 0.01"),
    "syn05": ("none", "simulated choices; the paper's own data cannot be bundled"),
    "random:n=15,seed=1": ("none", "generated; for Schneider's files see the benchmarks"),
    "random:n=48,seed=1": ("none", "generated; its figures on Cordeau's files do not reproduce"),
}


def main(folder: str) -> None:
    runs = metaopt.load_results(folder)
    assert (runs.status == "ok").all(), "some runs failed"
    print("| Problem | Instance | Paper | Optimum | Ours | Reached by | Comparison |\n" + "|---" * 7 + "|")
    for (problem, instance), rows in runs[runs.feasible.astype(bool)].groupby(["problem", "instance"]):
        reference, maximise = load_problem(problem, instance).reference, rows.maximise.iloc[0][0]
        rows = rows[rows.fleet.fillna(0) == rows.fleet.fillna(0).min()]
        best = rows.objective.max() if maximise else rows.objective.min()
        slack = reference.precision if reference and reference.decimals else 1e-9 * abs(best)
        names = sorted(set(rows.algorithm[(rows.objective - best).abs() <= slack]))
        others = sorted(set(runs.algorithm) - set(names))
        reached = (
            ", ".join(names)
            if len(names) <= len(others)
            else f"all but {', '.join(others)}"
            if others
            else "all"
        )
        digits = reference.decimals if reference else 2
        known = f"{reference.value:.{digits}f}{'' if reference.proven else '*'}" if reference else "none"
        paper, comparison = PUBLISHED.get(instance, NONE)
        sense = " (max)" if maximise else ""
        cells = (
            f"[{problem}](problems/{problem}.md){sense}",
            f"`{instance}`",
            paper,
            known,
            f"{best:.{digits}f}",
        )
        print("| " + " | ".join([*cells, reached, comparison]) + " |")


if __name__ == "__main__":
    main(sys.argv[1])
