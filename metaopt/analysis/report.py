"""What the report shows, in which order, and with which captions."""

import numpy as np
import pandas as pd

from ..files.reading import read_text
from ..model.picture import Picture
from . import gaps, speed, tables
from .anytime import draw_convergence, draw_ranks, draw_run_times
from .contest import Contest, shared_runs
from .critical_difference import draw_critical_difference
from .distributions import draw_boxes, draw_profiles
from .fronts import OBJECTIVES_DRAWN, draw_attainment, draw_fronts
from .marks import marks_sheet
from .methods import Methods
from .page import Page
from .pictures import draw_picture
from .progress import TARGETS
from .records import add_records
from .rules import FRONT_RULES, RULES
from .study import Study, choose_instances
from .style import COLOURS, looks_of
from .wording import count_of, listed

_CURVES = len(COLOURS)
_ALGORITHMS_IN_DIAGRAM = 40
_CONVERGENCE_PER_FIGURE = 4
_PICTURES = 60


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
        self.progress = study.progress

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
        add_records(page, self.runs)
        page.section("Method")
        settings = tables.settings_sheet(study, self.order)
        methods = Methods(study, settings.frame)
        page.table("settings", settings)
        page.text("For a paper", "heading")
        page.text(methods.text())
        files = [
            page.file("methods", "methods", "tex", methods.latex()),
            page.file("methods", "references", "bib", methods.bibtex()),
        ]
        page.links("This paragraph as LaTeX, and its BibTeX:", files)
        page.text("How runs are ranked and tested", "heading")
        for paragraph in (*RULES, *([FRONT_RULES] if study.by_igd else [])):
            page.text(paragraph)
        page.text(f"Read from {listed(study.sources)}.", "note")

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
        self._gaps(problem, runs, order)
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
            "infeasible or used a larger fleet. An arrow gives a median that lies off the scale.",
        )
        self._profiles(problem, problem, runs, order)
        self._anytime(problem, runs, names)
        self._speed(problem, runs, order)
        self._fronts(problem, runs, names)

    def _gaps(self, problem: str, runs: pd.DataFrame, order: list[str]) -> None:
        study, page = self.study, self.page
        summary = study.summary[study.summary["problem"] == problem]
        if study.view.control is not None and summary["versus_control"].notna().any():
            page.table(f"{problem}-marks", marks_sheet(summary, study.view.control, order))
        runs = runs[[not study.instances[case].has_fronts for case in runs["case"]]]
        if not runs["feasible"].any():
            return
        cells = gaps.gap_cells(runs)
        page.table(f"{problem}-gaps", gaps.instances_sheet(cells, problem, order))
        if cells["case"].nunique() > 1:
            page.table(
                f"{problem}-classes", gaps.classes_sheet(cells, problem, order), "By class of instances"
            )
        if runs["bound"].notna().any():
            page.table(f"{problem}-bounds", gaps.bounds_sheet(runs, problem, order))

    def _speed(self, problem: str, runs: pd.DataFrame, order: list[str]) -> None:
        page, runs = self.page, shared_runs(runs[self.progress.traced[runs.index]])
        if not runs["feasible"].any():
            return
        if runs["standard_error"].notna().any():
            page.text(
                "These traces hold noisy values, so no times to a target and no ranks are taken from them.",
                "note",
            )
            return
        order = [name for name in order if name in set(runs["algorithm"].unique())]
        overall, by_instance = speed.target_sheets(runs, self.progress, order)
        page.table(f"{problem}-targets", overall)
        if runs["case"].nunique() > 1:
            page.table(f"{problem}-targets-by-instance", by_instance, "Success by instance")
        page.table(f"{problem}-primal-integral", speed.integral_sheet(runs, self.progress, order))
        if len(order) == 1 or len(ranks := speed.ranks_by_budget(runs, self.progress)) == 1:
            return
        clock = "evaluations" if self.progress.is_counted[runs.index[0]] else "seconds"
        caption = (
            f"Mean ranks on {problem} as the budget in {clock} grows, from the traces; the whole is the largest "
            "budget on an instance. An algorithm that plans for its budget may do better with a small one than "
            "it does here."
        )
        page.figure(
            f"{problem}-ranks-by-budget", draw_ranks(ranks, order[:_CURVES], self.looks, clock), caption
        )
        page.table(f"{problem}-ranks-by-budget", speed.ranks_sheet(ranks, order, caption), "Ranks by budget")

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
