"""Are the known optima reached with default parameters? Runs the cases in optima/*.toml.

python benchmarks/optima.py [FILE...] [--only TEXT]
"""

import argparse
import os
import sys
import tomllib
from pathlib import Path
from typing import Any

import metaopt
from metaopt.model.references import Reference
from metaopt.runs.loading import load_problem

FOLDER = Path(__file__).with_name("optima")


def target_of(case: dict[str, Any], instance: str) -> str | float:
    """A printed value is reached by whatever rounds to it."""
    if case["target"] == "best_known":
        return "best_known"
    fleet, _, value = str(case["target"]).rpartition(":")
    printed = Reference.printed(value, proven=False)
    sign = load_problem(case["problem"], instance, case.get("options")).goal.sign
    bound = printed.value + sign * (printed.precision / 2 if printed.decimals else 0.0)
    return f"{fleet}:{bound}" if fleet else bound


def attempt(case: dict[str, Any]) -> tuple[metaopt.Result, int]:
    """The first run that reaches the target, or else the best; and how many were made."""
    instance = case["instance"].replace("$DATA", os.environ.get("METAOPT_TEST_DATA", "$DATA"))
    target, results = target_of(case, instance), []
    for algorithm in case["algorithms"]:
        for seed in range(case["runs"]):
            settings = {
                "seconds": case["seconds"],
                "seed": seed,
                "options": case.get("options"),
                "target": target,
            }
            results.append(metaopt.solve(case["problem"], instance, algorithm, **settings))
            if results[-1].target_evaluations:
                return results[-1], len(results)
    sign = -1 if results[0].maximise[0] else 1
    return min(results, key=lambda r: (r.violation, r.fleet or 0, sign * (r.objective or 0))), len(results)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, default=sorted(FOLDER.glob("*.toml")))
    parser.add_argument("--only", default="", help="cases whose problem, instance or options hold this text")
    arguments = parser.parse_args()
    print(
        "| problem | instance | options | target | ours | algorithm | runs made | seconds | |\n"
        + "|---" * 9
        + "|"
    )
    outcomes = []
    for file in arguments.files:
        for case in tomllib.loads(file.read_text())["cases"]:
            options = " ".join(f"{key}={value}" for key, value in case.get("options", {}).items())
            if arguments.only in f"{case['problem']} {case['instance']} {options}":
                result, runs = attempt(case)
                outcomes.append(bool(result.target_evaluations))
                target = result.best_known if case["target"] == "best_known" else case["target"]
                ours = f"{result.objective or 0:.10g}" + (
                    f" ({result.fleet} vehicles)" if result.fleet else ""
                )
                cells = [
                    result.problem,
                    result.instance,
                    options,
                    target,
                    ours if result.feasible else "infeasible",
                ]
                cells += [
                    result.algorithm,
                    runs,
                    f"{result.seconds:.2f}",
                    "met" if outcomes[-1] else "MISSED",
                ]
                print("| " + " | ".join(map(str, cells)) + " |", flush=True)
    print(f"\n{sum(outcomes)} of {len(outcomes)} reached")
    return 0 if all(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
