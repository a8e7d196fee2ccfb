"""What tuning gains on unseen instances, and what racing saves.

Five algorithms are tuned on Taillard's flow shops of 20 jobs and 10 or 20 machines: ten for training and
ten for the test. Each repetition draws another split and tunes twice, with racing and without. All figures
are under evaluation budgets, so they are the same on any machine.
"""

import argparse
import math
import tempfile
import time

import pandas as pd
from scipy import stats

import metaopt
from metaopt.analysis.sheets import with_interval
from metaopt.analysis.wording import p_text

ALGORITHMS = ("ga", "aco", "hs", "sa", "ls")
MOST_RUNS_SHARE = 0.5
# Racing reaches the quality of unpruned tuning if it keeps this share of its mean gain, and is not shown worse.
LEAST_GAIN_SHARE = 0.9


def tune(arguments: argparse.Namespace, seed: int, racing: bool) -> pd.DataFrame:
    experiment = {
        "seeds": 2,
        "budget": {"evaluations": arguments.evaluations},
        "problems": [{"name": "flow-shop", "instances": [f"ta{number:03}" for number in range(11, 31)]}],
        "algorithms": [{"name": name} for name in arguments.algorithms],
        "tuning": {"trials": arguments.trials, "seed": seed, "racing": racing, "test_seeds": 10},
    }
    with tempfile.TemporaryDirectory() as folder:
        found = metaopt.tune(experiment, folder, workers=arguments.workers)
    if found.failed:
        raise SystemExit("\n".join(found.warnings))
    results = found.results.assign(seed=seed, racing=racing)
    results.loc[results["outcome"] == "unchanged", "test_gain"] = 0.0
    return results


def print_gains(results: pd.DataFrame) -> None:
    print("| Algorithm | Test gain % [95 % interval] | Won/tied/lost | p | Tuned is | In all repetitions |")
    print("|---|---|---|---|---|---|")
    for name, rows in results.groupby("algorithm", sort=False):
        row = rows.iloc[0]
        gain = with_interval(row.test_gain, row.test_gain_low, row.test_gain_high)
        test = (
            "| |"
            if row.outcome == "unchanged"
            else f"| {row.wins}/{row.ties}/{row.losses} | {p_text(row.p_value)}"
        )
        print(f"| {name} | {gain} {test} | {row.outcome} | {', '.join(rows.outcome)} |")


def print_racing(results: pd.DataFrame) -> None:
    raced, full = (
        results[results["racing"] == each].set_index(["algorithm", "seed"]) for each in (True, False)
    )
    print("\n| Algorithm | Runs, racing | Runs, unpruned | Test gain %, racing | Test gain %, unpruned |")
    print("|---|---|---|---|---|")
    for name in raced.index.unique("algorithm"):
        runs = " | ".join(f"{each.loc[name].training_runs.mean():.0f}" for each in (raced, full))
        gains = " | ".join(f"{each.loc[name].test_gain.mean():.3f}" for each in (raced, full))
        print(f"| {name} | {runs} | {gains} |")

    share = raced["training_runs"].sum() / full["training_runs"].sum()
    leads, gain, wanted = (
        raced["test_gain"] - full["test_gain"],
        raced["test_gain"].mean(),
        full["test_gain"].mean(),
    )
    low, high = stats.ttest_1samp(leads, 0).confidence_interval() if len(leads) > 1 else (math.nan,) * 2
    is_as_good = gain >= wanted - (1 - LEAST_GAIN_SHARE) * abs(wanted) and not high < 0
    print(f"\n| Over {len(leads)} pairs of studies | Result | Target | |\n|---|---|---|---|")
    print(
        f"| Training runs, racing against unpruned | {share:.1%} | at most {MOST_RUNS_SHARE:.0%} "
        f"| {'met' if share <= MOST_RUNS_SHARE else 'missed'} |"
    )
    print(
        f"| Mean test gain %, racing against unpruned | {gain:.3f} against {wanted:.3f}, difference "
        f"{with_interval(leads.mean(), low, high, 3)} | at least {LEAST_GAIN_SHARE:.0%} of it, and not "
        f"significantly less | {'met' if is_as_good else 'missed'} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--algorithms", nargs="+", default=ALGORITHMS)
    parser.add_argument("--repetitions", type=int, default=10)
    parser.add_argument("--trials", type=int, default=40)
    parser.add_argument("--evaluations", type=int, default=20_000)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--gains-only", action="store_true", help="leave out the unpruned tunings")
    arguments = parser.parse_args()
    start = time.monotonic()
    modes = (True,) if arguments.gains_only else (True, False)
    results = pd.concat(
        tune(arguments, seed, racing) for seed in range(arguments.repetitions) for racing in modes
    )
    print_gains(results[results["racing"]])
    if not arguments.gains_only:
        print_racing(results)
    print(f"\nThe first table's figures are of the first repetition. Took {time.monotonic() - start:.0f} s.")


if __name__ == "__main__":
    main()
