import math
from typing import Any

import numpy as np

from ..jit.compiling import fast_kernel
from ..jit.data import Data
from ..jit.pointers import copy_array
from ..model.parameters import AUTO, Parameter
from ..runs.algorithm import Algorithm
from ..runs.run import Run
from ..search.accounting import better, running
from ..search.genes import order_of, randomise
from ..search.slots import Score
from ..search.working import receive
from .operators.differences import may_have_ridges
from .operators.effort import EFFORT, LEAST_GENERATIONS, afford, educate
from .operators.improvisation import improvise
from .operators.population import new_rows, same_score, score_at, seed_member
from .operators.probing import FEATURES, what_matters
from .operators.stagnation import NEVER, is_progress

_SWITCH = (AUTO, True, False)


@fast_kernel
def _remember(run: Data, data: Data, member: int, score: Score) -> None:
    data.scores[member, 0], data.scores[member, 1] = score
    order = order_of(run.space, data.rows[member])
    for k in range(len(order)):
        data.places[member, order[k]] = k


@fast_kernel
def displaced(data: Data, score: Score) -> int:
    """The member that a new harmony replaces, or -1."""
    worst = 0
    for member in range(data.memory):
        if data.replace_twin and same_score(score, score_at(data.scores, member)):
            return member
        if better(score_at(data.scores, worst), score_at(data.scores, member)):
            worst = member
    return worst if better(score, score_at(data.scores, worst)) else -1


@fast_kernel
def _search(run: Data, data: Data) -> None:
    genes, is_warm = data.rows[data.memory], data.warm_start
    while running(run):
        for member in range(data.memory):
            if not running(run):
                return
            if is_warm or run.has_initial:
                seed_member(run, data.rows, member, data.memory // 2)
            else:
                randomise(run, data.rows[member])
            _remember(run, data, member, educate(run, data, data.rows[member]))
        is_warm, record, stalled = False, (math.inf, math.inf), 0
        while running(run) and stalled < data.patience:
            if not receive(run, genes):
                improvise(run, data, genes)
                run.iterations += 1
            score = educate(run, data, genes)
            member, stalled = displaced(data, score), stalled + 1
            if member >= 0:
                copy_array(data.rows[member], genes)
                _remember(run, data, member, score)
                if is_progress(score, record):
                    record, stalled = score, 0


class Harmony(Algorithm):
    """Harmony search (Geem, Kim and Loganathan, 2001) with the shrinking bandwidth of Mahdavi et al. (2007).

    Each of our departures is a parameter. With `textbook` every auto takes the value in brackets below, and there is
    no local search. A permutation is improvised place by place, and where the recalled item is used already, that
    harmony's first unused item stands in. Its pitch adjustment is an insertion, a swap or an inversion.
    """

    name = "hs"
    revision = 2
    loop = _search
    _counts_iterations = True
    parameters = {
        "textbook": Parameter(False, "the published algorithm, with nothing added", tune=False),
        "memory": Parameter(
            AUTO,
            "harmonies remembered (HMS); auto is 20, or what the budget covers (20)",
            low=1,
            high=10_000,
            log=True,
            tune=(2, 100),
        ),
        "memory_rate": Parameter(
            AUTO,
            "chance that a gene comes from memory (HMCR); auto leaves 0.3 genes in a harmony to chance (0.9)",
            low=0.0,
            high=1.0,
            tune=(0.85, 1.0),
        ),
        "pitch_rate": Parameter(
            AUTO,
            "chance that a remembered gene is adjusted (PAR); auto adjusts one gene, or three reals (0.3)",
            low=0.0,
            high=1.0,
            log=True,
            tune=(0.002, 0.6),
        ),
        "bandwidth": Parameter(
            AUTO,
            "largest adjustment at the start, as a share of the range or of a permutation's length; a whole number "
            "may always move by 1; auto is 1 with a permutation, else 0.2 (0.01)",
            low=1e-12,
            high=1.0,
            log=True,
            tune=(0.01, 1.0),
        ),
        "final_bandwidth": Parameter(
            AUTO,
            "the same at the end, reached geometrically by reals and linearly by whole numbers; auto is a tenth "
            "of the first on a permutation alone, else at most 1e-5 (the first)",
            low=1e-15,
            high=1.0,
            log=True,
            tune=(1e-8, 0.01),
        ),
        "recall": Parameter(
            AUTO,
            "what a permutation takes from a harmony; auto is the problem's `pheromone`, or what a probe finds "
            "(positions)",
            choices=(*FEATURES, AUTO),
        ),
        "switch_rate": Parameter(
            AUTO,
            "chance that a permutation's next item comes from a harmony drawn anew; auto draws about "
            "three times, or once with local search unless positions are recalled (1)",
            low=0.0,
            high=1.0,
        ),
        "tied_genes": Parameter(
            AUTO,
            "where there is one integer for each item of the permutation, such as its vehicle, it is recalled from "
            "the harmony that gave the item; auto is true there (false)",
            choices=_SWITCH,
            tune=False,
        ),
        "difference_rate": Parameter(
            AUTO,
            "share of harmonies that are a remembered one moved by 0.4 to 1 times the difference of two, in its "
            "reals and ordered integers; auto is 0.5 where there are reals (0)",
            low=0.0,
            high=1.0,
        ),
        "replace_twin": Parameter(
            AUTO,
            "a harmony replaces one of the same score rather than the worst, so that the memory drifts on a plateau "
            "and stays varied; auto is true (false)",
            choices=_SWITCH,
        ),
        "patience": Parameter(
            AUTO,
            "improvisations without a better harmony before the memory is drawn anew; auto is 1000 for each gene, "
            "but 2 n max(n, 100) for a permutation of n (never)",
            low=1,
            high=NEVER,
            log=True,
            tune=(1000, 10**6),
        ),
        "warm_start": Parameter(
            AUTO,
            "half of the first memory comes from the problem's construction; auto is true (false)",
            choices=_SWITCH,
            tune=False,
        ),
        **EFFORT,
    }

    def prepare(self, run: Run) -> Data:
        numbers = self.numbers(**self._published() if self.params["textbook"] else self._ours(run))
        memory, size = numbers["memory"], run.space.layout.order_size
        self._least_iterations = LEAST_GENERATIONS * memory
        return Data(
            **numbers,
            rows=new_rows(run, memory + 1),
            scores=np.zeros((memory, 2)),
            places=np.zeros((memory, size), np.int32),
            used=np.zeros(size, np.uint8),
            donors=np.zeros(size, np.int32),  # the harmony that each item came from
            cursors=np.zeros(memory, np.int64),
        )

    def _published(self) -> dict[str, Any]:
        bandwidth = self.numbers(bandwidth=0.01)["bandwidth"]
        return {
            "memory": 20,
            "memory_rate": 0.9,
            "pitch_rate": 0.3,
            "bandwidth": bandwidth,
            "final_bandwidth": bandwidth,
            "recall": "positions",
            "switch_rate": 1.0,
            "tied_genes": False,
            "difference_rate": 0.0,
            "replace_twin": False,
            "patience": NEVER,
            "warm_start": False,
            "local_search": False,
            "depth": 0,
        }

    def _ours(self, run: Run) -> dict[str, Any]:
        space, recall = run.space.layout, self.params["recall"]
        if recall == AUTO:
            recall = what_matters(run, self.params["black_box"])
        warm = self.params["warm_start"] is not False
        size, items = max(space.size, 3), space.order_size
        is_order = space.order_size > 0 and not (space.real_count or space.ordered.any())
        bandwidth = self.numbers(bandwidth=1.0 if space.order_size else 0.2)["bandwidth"]
        effort = afford(self, run, "memory", usual=20, least=3, aimed=300, is_steady=True, warm=warm)
        switches = 1 if effort["local_search"] and recall != "positions" else 3
        return {
            **effort,
            "memory_rate": 1.0 - 0.3 / size,
            "pitch_rate": min(0.4, (1 + 2 * space.real_count / size) / size),
            "bandwidth": bandwidth,
            "final_bandwidth": bandwidth / 10 if is_order else min(bandwidth, 1e-5),
            "recall": recall,
            "switch_rate": min(1.0, switches / max(space.order_size, 1)),
            "tied_genes": bool(0 < space.order_size == space.integer_count),
            "difference_rate": 0.5 if may_have_ridges(run) else 0.0,
            "replace_twin": True,
            "patience": 1000 * (size - items) + 2 * items * max(items, 100),
            "warm_start": True,
        }
