"""What the report shows, in which order, and with which captions."""

from importlib.metadata import version

import numpy as np
import pandas as pd

from ..files.reading import read_text
from ..model.picture import Picture
from . import tables
from .anytime import TARGETS, draw_convergence, draw_run_times, read_progress
from .contest import Contest, shared_runs
from .critical_difference import draw_critical_difference
from .distributions import draw_boxes, draw_profiles
from .fronts import OBJECTIVES_DRAWN, draw_attainment, draw_fronts
from .indicators import REFERENCE
from .page import Page
from .pictures import draw_picture
from .study import Study, choose_instances
from .style import COLOURS, looks_of
from .wording import count_of, listed

_CURVES = len(COLOURS)
_ALGORITHMS_IN_DIAGRAM = 40
_CONVERGENCE_PER_FIGURE = 4
_PICTURES = 60

_METHOD = (
    "Runs on an instance are put in order: feasible runs by fleet size where that comes first, then by "
    "objective in the problem's own direction; infeasible runs by violation; failed runs last. No run is "
    "dropped. Of two algorithms, the better on an instance is the one with the better mean. If "
    "either has a run that is not feasible, or their fleet sizes differ, means would mislead, and the better "
    "is the one whose runs come earlier in that order more often (A12 above 0.5). An algorithm's rank on an "
    "instance is one plus the number of algorithms better than it, with ties counting half. Objectives are "
    "never averaged across instances.",
    "Over several instances, the instance is the unit. Friedman's test, with the correction for ties, comes "
    "first where there are three or more algorithms; then each pair meets in Wilcoxon's signed-rank test, "
    "with Holm's correction (Demšar 2006; Benavoli, Corani and Mangili 2016). The paired value is the "
    "difference of the two means as a share of the larger magnitude, or 2 A12 - 1 where means would mislead. "
    "Where one mean is half the other or less, shares depend on where zero lies, so the plain differences must "
    "pass the test too. Zeros are dropped, and p-values are exact for up to 50 differences.",
    "Where the instances are too few for that, the runs are compared within each instance, by the rank-sum test "
    "of van Elteren (1960), or of Mann and Whitney on a single one. The verdict then holds for these instances "
    "alone. An algorithm that ranks ahead but more often finds no solution is not called the better.",
    "A12 (Vargha and Delaney 2000) is computed within each instance and averaged. Intervals are Wilson's for "
    "A12 and Student's for the lead, at the level at which Holm's procedure judged the pair. They are of means "
    "and the tests of ranks: where the two disagree, an interval is widened to hold no difference, or left out. "
    "Each table of pairs is corrected on its own, so among many problems a chance finding grows likelier. "
    "That two algorithms cannot be told apart does not show that they are equal: that takes a tolerance.",
)
_FRONT_METHOD = (
    "A front is ranked by its hypervolume, and again by IGD+ (Ishibuchi et al. 2015), both computed with "
    "moocore. All algorithms on an instance share one normalisation, from the best to the worst value in "
    f"any front, and one reference point, {REFERENCE} in each normalised objective. IGD+ is measured to "
    "the non-dominated points of all runs together. Both therefore depend on which runs are compared."
)


def verdicts_of(study: Study) -> list[str]:
    """The overall verdict, and then that on each problem where there are several."""
    apart = study.problems if len(study.problems) > 1 else {}
    return [
        study.overall.verdict,
        *(f"On {problem}: {contest.verdict}" for problem, contest in apart.items()),
        *(f"On {problem} by IGD+: {contest.verdict}" for problem, contest in study.by_igd.items()),
    ]


class Report:
    def __init__(self, study: Study, page: Page) -> None:
        self.study, self.page, self.runs = study, page, study.runs
        self.order = self._order(study.overall, self.runs)
        self.looks = looks_of(self.order)
        self.has_fronts = np.array([each.has_fronts for each in study.instances])[self.runs["case"]]
        drawn = {case for cases in study.drawn.values() for case in cases}
        self.progress = read_progress(self.runs, self.has_fronts, drawn)

    def fill(self) -> None:
        study, page = self.study, self.page
        pictures = self._best_runs_with_pictures()
        if len(study.problems) > 1:
            page.section("All problems together")
            self._contest(study.overall, "", "all problems")
            page.table("ranks-by-problem", tables.problems_sheet(study, self.order))
            self._profiles("", "all problems", self.runs, self.order)
        for problem, runs in self.runs.groupby("problem"):
            page.section(problem if len(study.problems) > 1 else f"Results on {problem}")
            self._problem(problem, runs)
            self._pictures(problem, pictures)
        page.section("Method")
        for paragraph in (*_METHOD, *([_FRONT_METHOD] if study.by_igd else [])):
            page.text(paragraph)
        page.table("settings", tables.settings_sheet(study, self.order))
        cpus = sorted(set(self.runs["cpu"].unique()) - {""})
        page.text(
            f"Read from {listed(study.sources)}. "
            + (f"The runs were made on {listed(cpus)}. " if cpus else "")
            + f"Analysed with metaopt {version('metaopt')} and SciPy {version('scipy')}.",
            "note",
        )

    def subtitle(self) -> str:
        study = self.study
        return (
            f"{count_of(len(self.runs), 'run')} of {count_of(len(self.order), 'algorithm')} on "
            f"{count_of(len(study.instances), 'instance')} of {listed(study.problems)}"
        )

    def _order(self, contest: Contest, runs: pd.DataFrame) -> list[str]:
        return list(contest.ranking["algorithm"]) or sorted(runs["algorithm"].unique())

    def _contest(self, contest: Contest, name: str, scope: str) -> None:
        page, ranking = self.page, contest.ranking
        if len(self.study.problems) > 1 or contest is not self.study.overall:
            page.text(contest.verdict, "verdict")
        if ranking.empty:
            return
        if contest.can_show:
            page.text(contest.method)
        # Against a control the other pairs are not tested, and a bar would say that they were.
        if contest.can_show and contest.control is None and len(ranking) <= _ALGORITHMS_IN_DIAGRAM:
            page.figure(
                f"{name}-critical-difference",
                draw_critical_difference(
                    list(ranking["algorithm"]), list(ranking["mean_rank"]), contest.beats, self.looks
                ),
                f"Critical-difference diagram for {scope} ({count_of(contest.instances, 'instance')}). A bar "
                "joins neighbouring algorithms of which no two differ significantly in the pairwise tests"
                + (", which hold for these instances only." if contest.is_within else "."),
            )
        page.table(f"{name}-ranking", tables.ranking_sheet(contest, scope))
        if len(contest.pairs):
            page.table(f"{name}-pairs", tables.pairs_sheet(contest, scope), is_shown=contest.can_show)

    def _problem(self, problem: str, runs: pd.DataFrame) -> None:
        study, page = self.study, self.page
        contest = study.problems[problem]
        order = self._order(contest, runs)
        self._contest(contest, problem if len(study.problems) > 1 else "", problem)
        if problem in study.by_igd:
            page.text("Ranked by IGD+ instead of hypervolume", "heading")
            self._contest(study.by_igd[problem], f"{problem}-igd", f"{problem} by IGD+")

        page.text("Results by instance", "heading")
        page.table(f"{problem}-means", tables.means_sheet(study, problem, order))
        page.table(f"{problem}-details", tables.details_sheet(study, problem), "Best values, gaps and times")
        if any(study.instances[case].problem == problem for case in study.fronts.scales):
            page.table(f"{problem}-normalisation", tables.scales_sheet(study, problem), "Reference points")
        if not runs["feasible"].any():
            return

        names, drawn = order[:_CURVES], study.drawn[problem]
        if len(names) < len(order):
            page.text(f"The figures show the first {len(names)} of the {len(order)} algorithms.", "note")
            self.looks = {**self.looks, **looks_of(names)}
        if len(drawn) < (count := runs["case"].nunique()):
            page.text(
                f"Figures of single instances show {len(drawn)} of the {count:,}, evenly spaced in name "
                "order. Tables, tests and the other figures are not thinned.",
                "note",
            )
        page.figure(
            f"{problem}-boxes",
            draw_boxes(runs, {case: study.instances[case] for case in drawn}, names, self.looks),
            f"Final results on {problem}: median, quartiles, and whiskers up to 1.5 box lengths. A dotted "
            "line is the best-known value. A count such as (7/10) means that the other runs failed, were "
            "infeasible or used a larger fleet.",
        )
        self._profiles(problem, problem, runs, order)
        self._anytime(problem, runs, names)
        self._fronts(problem, runs, names)

    def _profiles(self, name: str, scope: str, runs: pd.DataFrame, order: list[str]) -> None:
        runs = shared_runs(runs)
        if runs["feasible"].any():
            self.page.figure(
                f"{name}-performance-profile",
                draw_profiles(runs, order[:_CURVES], self.looks),
                f"Performance profiles on {scope} (after Dolan and Moré 2002): the share of runs that end "
                "within a given distance of the best run on their instance. Higher is better. Runs that "
                "failed, were infeasible or used a larger fleet never count as within it, nor does a run "
                "that misses a best value of zero."
                + (f" The first {_CURVES} algorithms are shown." if len(order) > _CURVES else ""),
            )

    def _anytime(self, problem: str, runs: pd.DataFrame, names: list[str]) -> None:
        runs = runs[self.progress.traced[runs.index]]
        names = [name for name in names if name in set(runs["algorithm"].unique())]
        if not names:
            return
        self.page.text("Progress of the search", "heading")
        if len(shared := shared_runs(runs)):
            self.page.figure(
                f"{problem}-run-time-ecdf",
                draw_run_times(shared, self.progress, names, self.looks),
                f"Empirical distribution of run times on {problem}: the share of (run, target) pairs "
                f"reached, every instance weighing the same. An instance's {TARGETS} targets are the "
                "feasible final results of all algorithms at each tenth from best to worst.",
            )
        with_steps = set(self.runs.loc[self.progress.traces["run"].unique(), "case"])
        cases = [case for case in self.study.drawn[problem] if case in with_steps]
        for start in range(0, len(cases), _CONVERGENCE_PER_FIGURE):
            instances = {case: self.study.instances[case] for case in cases[start:][:_CONVERGENCE_PER_FIGURE]}
            kept = self.progress.is_kept[runs.index[runs["case"].isin(instances)]]
            self.page.figure(
                f"{problem}-convergence",
                draw_convergence(runs, self.progress, instances, names, self.looks),
                f"Convergence on {problem} by evaluations and by time: the median of the best feasible "
                "solution so far, in a band between the quartiles. A line starts once most runs have a "
                "feasible solution; poor early values may lie off the scale."
                + ("" if kept.all() else f" Drawn from the {kept.sum():,} runs with the lowest seeds."),
            )

    def _fronts(self, problem: str, runs: pd.DataFrame, names: list[str]) -> None:
        study = self.study
        cases = [case for case in study.drawn[problem] if case in study.fronts.scales]
        if cases:
            self.page.text("Fronts", "heading")
        for case in cases:
            instance, rows = (
                study.instances[case],
                runs[runs["case"] == case].sort_values("place", kind="stable"),
            )
            nothing = np.empty((0, len(instance.objectives)))
            fronts = {
                name: [study.fronts.fronts.get(run, nothing) for run in own]
                for name in names
                if len(own := rows.index[rows["algorithm"] == name])
            }
            if not any(len(each[0]) for each in fronts.values()):
                continue
            medians = {name: each[(len(each) - 1) // 2] for name, each in fronts.items()}
            cut = len(instance.objectives) > OBJECTIVES_DRAWN
            self.page.figure(
                f"{problem}-fronts-{instance.name}",
                draw_fronts(medians, instance.objectives, self.looks),
                f"The front of each algorithm's median run, by hypervolume, on {instance.name}."
                + (f" The first {OBJECTIVES_DRAWN} objectives are shown." if cut else ""),
            )
            if len(instance.objectives) == 2:
                self.page.figure(
                    f"{problem}-attainment-{instance.name}",
                    draw_attainment(fronts, instance.objectives, instance.signs, self.looks),
                    f"Attainment surfaces on {instance.name}: the line bounds what half of the runs attain, "
                    "and the band runs from a quarter to three quarters of them.",
                )

    def _best_runs_with_pictures(self) -> pd.DataFrame:
        swept = self.runs[self.runs["run_id"] != ""]
        # A sweep keeps the picture of just one among equally good runs, and does not rank fronts.
        is_best = swept["place"] == swept.groupby("case")["place"].transform("min")
        best = swept[(is_best | swept["hypervolume"].notna()) & ~swept["is_stale"]]
        stored = {
            (str(source), path.stem): path
            for source in self.study.sources
            if source.is_dir()
            for path in (source / "pictures").glob("*.json")
        }
        best = best.assign(path=[stored.get(key) for key in zip(best["source"], best["run_id"])])
        best = best.dropna(subset="path").drop_duplicates("case")
        chosen = [case for cases in choose_instances(best, _PICTURES, _PICTURES).values() for case in cases]
        return best.assign(is_chosen=best["case"].isin(chosen))

    def _pictures(self, problem: str, best: pd.DataFrame) -> None:
        if (best := best[best["problem"] == problem]).empty:
            return
        self.page.text("Best solutions", "heading")
        if not best["is_chosen"].all():
            self.page.text(f"{best['is_chosen'].sum()} of the {len(best):,} instances are shown.", "note")
        for run in best[best["is_chosen"]].itertuples():
            try:
                figure = draw_picture(Picture.from_json(read_text(run.path)))
            except (ValueError, TypeError, KeyError):
                self.study.warnings.append(f"{run.path} is damaged, so {run.instance} has no picture.")
                continue
            instance = self.study.instances[run.case]
            if not run.feasible:
                caption = f"The least infeasible solution on {run.instance}"
            elif instance.has_fronts:
                caption = f"One solution of a front on {run.instance}"
            else:
                caption = (
                    f"The best run's solution on {run.instance}: {instance.objectives[0]} {run.value:.8g}"
                )
                caption += "" if np.isnan(run.fleet) else f", fleet size {run.fleet:.0f}"
            self.page.figure(
                f"{problem}-solution-{run.instance}",
                figure,
                f"{caption} ({run.algorithm}, seed {run.seed:.0f}).",
            )
