import math
from typing import Any

import numpy as np

from ..files.errors import InputError
from ..jit.compiling import fast_kernel
from ..jit.data import Data
from ..model.parameters import AUTO, Parameter
from ..runs.algorithm import Algorithm
from ..runs.run import Run
from ..runs.task import Task
from ..search.accounting import better, evaluate, first_solution, in_time, running
from ..search.genes import order_of, randomise
from ..search.randomness import random_integer, shuffle
from ..search.slots import DESIRABILITY, Score, call
from ..search.working import is_allowed, make_move, receive, renew_moves, scan_row, take
from .operators.descent import DESCENT, go_down, new_descent, settled_descent
from .operators.effort import EFFORT, LEAST_GENERATIONS, depth_for, lower_limit, restore_limit
from .operators.population import score_at

BY_DESIRABILITY, BY_MOVES = range(2)
_STAY = -1


@fast_kernel
def shortlist(data: Data, count: int, candidate: int, score: Score) -> int:
    """Enter a candidate in the restricted list, which holds `count` in order. Returns the new count."""
    listed, scores, place = data.listed, data.listed_scores, count
    while place > 0 and better(score, score_at(scores, place - 1)):
        if place < len(listed):
            listed[place] = listed[place - 1]
            scores[place, 0], scores[place, 1] = score_at(scores, place - 1)
        place -= 1
    if place < len(listed):
        listed[place], scores[place, 0], scores[place, 1] = candidate, score[0], score[1]
    return min(count + 1, len(listed))


@fast_kernel
def _build_order(run: Data, data: Data, order: np.ndarray) -> None:
    """The items not yet placed are the rest of `order`, which comes in random."""
    for place in range(0 if data.by_position else 1, len(order) - 1):
        if len(order) - place > 500 and not in_time(run):
            return
        count, origin = 0, place if data.by_position else order[place - 1]
        for other in range(place, len(order)):
            worth = call(run, DESIRABILITY, 0, origin, order[other], 0)[0]
            count = shortlist(data, count, other, (-worth, 0.0))
        other = data.listed[random_integer(run, count)]
        order[place], order[other] = order[other], order[place]


@fast_kernel
def _place_elements(run: Data, data: Data) -> None:
    """A partial solution has no score, so the elements not yet placed stay where chance has put them."""
    limit = lower_limit(run, data.depth)
    shuffle(run, data.elements)
    for i in data.elements:
        if not running(run):
            break
        renew_moves(run)
        count = shortlist(data, 0, _STAY, (0.0, 0.0))
        for k in range(scan_row(run, i, data.sample)):
            if is_allowed((run.row_costs[k], run.row_violations[k])):
                count = shortlist(data, count, k, (run.row_costs[k], run.row_violations[k]))
        # An element with few values would otherwise be placed by chance alone.
        place = random_integer(run, count) if count < run.kinds * run.widths[i] else _biased(run, count)
        if data.listed[place] != _STAY:
            kind, j = divmod(data.listed[place], run.widths[i])
            make_move(run, kind, i, j, score_at(data.listed_scores, place))
    restore_limit(run, limit)


@fast_kernel(inline=True)
def _biased(run: Data, count: int) -> int:
    return min(random_integer(run, count), random_integer(run, count))


@fast_kernel
def _repeat(run: Data, data: Data) -> None:
    genes = data.genes
    while running(run):
        is_given = run.has_initial
        if is_given:
            first_solution(run, genes)
        elif run.iterations > 0 and receive(run, genes):
            is_given = True
        else:
            randomise(run, genes)
            if data.construction == BY_DESIRABILITY:
                _build_order(run, data, order_of(run.space, genes))
        take(run, genes, evaluate(run, genes))
        if data.construction == BY_MOVES and not is_given and running(run):
            _place_elements(run, data)
        go_down(run, data.descent, data.depth)
        run.iterations += 1


class Grasp(Algorithm):
    """The greedy randomised adaptive search procedure (Feo and Resende, 1995): construct, descend, and start again.

    Each step of a construction draws from a restricted list of the best candidates. By desirability, a step picks
    the next item of the permutation. By moves, each element of a random solution in turn makes one of its best
    moves or stays; where the list holds all its choices, the better of two draws is taken.
    """

    name = "grasp"
    loop = _repeat
    _counts_iterations = True
    _least_iterations = LEAST_GENERATIONS
    parameters = {
        "candidates": Parameter(
            2, "length of the restricted list; 1 is greedy", low=1, high=10_000, log=True, tune=(1, 20)
        ),
        "construction": Parameter(
            AUTO,
            "auto is by desirability where the problem has that",
            choices=("desirability", "moves", AUTO),
            tune=("moves", AUTO),
        ),
        "sample": Parameter(
            AUTO,
            "moves scored for one element, unless the problem scans them all; auto is what depth covers, 8 to 256",
            low=1,
            high=10**9,
            tune=False,
            when={"construction": ("moves", AUTO)},
        ),
        **DESCENT,
        "depth": Parameter(
            AUTO,
            "most evaluations in one construction and in one descent, or 0 for no limit; auto leaves room for 20",
            low=0,
            high=EFFORT["depth"].high,
            tune=False,
        ),
    }

    def require(self, task: Task) -> None:
        super().require(task)
        can_build = task.problem.desirability is not None and not self.params["black_box"]
        if self.params["construction"] == "desirability" and not can_build:
            raise InputError(
                f"construction = desirability needs that kernel on {task.problem_name}, and no black_box"
            )

    def prepare(self, run: Run) -> Data:
        descent, layout, elements = new_descent(self, run), run.space.layout, len(run.state.widths)
        is_guided = run.has("desirability") and layout.order_size > 1 and not layout.is_coded
        numbers = self.numbers(construction="desirability" if is_guided else "moves")
        parts = 2 if numbers["construction"] == BY_MOVES else 1
        numbers |= {"depth": self.numbers(depth=depth_for(run, parts * (LEAST_GENERATIONS + 1)))["depth"]}
        sample = int(min(256, max(8, (numbers["depth"] or math.inf) / elements)))
        return Data(
            construction=numbers["construction"],
            depth=numbers["depth"],
            sample=self.numbers(sample=sample)["sample"],
            descent=descent,
            by_position=run.problem.pheromone == "positions",
            genes=run.new_genes(),
            elements=np.arange(elements),
            listed=np.zeros(numbers["candidates"], np.int64),
            listed_scores=np.zeros((numbers["candidates"], 2)),
        )

    def _settled(self, data: Data) -> dict[str, Any]:
        return settled_descent(data.descent)
