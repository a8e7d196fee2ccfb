"""The complex method of Box (1965): a descent for a few reals, which follows the border of the feasible region."""

import numpy as np

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...jit.pointers import copy_array
from ...runs.run import Run
from ...search.accounting import better, evaluate, running
from ...search.genes import clip_real, reals_of
from ...search.randomness import random_uniform
from ...search.working import give, take, working_score
from .population import new_rows, score_at

_REFLECTION = 1.3
_RETREATS = 4
_STEPS = 100  # for each point
_TOLERANCE = 1e-9


def new_complex(run: Run, is_used: bool) -> Data:
    count = run.space.layout.real_count if is_used else 0
    points = max(2 * count, 3) if count else 0
    return Data(points=new_rows(run, points), scores=np.zeros((points, 2)), centre=np.zeros(count))


@fast_kernel
def _extremes(scores: np.ndarray) -> tuple[int, int, int]:
    """The best point, the worst, and the worst of the others."""
    best, worst = 0, 0
    for k in range(len(scores)):
        best = k if better(score_at(scores, k), score_at(scores, best)) else best
        worst = worst if better(score_at(scores, k), score_at(scores, worst)) else k
    second = best
    for k in range(len(scores)):
        second = k if k != worst and better(score_at(scores, second), score_at(scores, k)) else second
    return best, worst, second


@fast_kernel
def reflect(run: Data, shape: Data, best: int, worst: int, second: int) -> None:
    """Mirror the worst point in the centre of the others, and draw it back for as long as it is the worst."""
    space, points, centre, scores = run.space, shape.points, shape.centre, shape.scores
    centre[:] = 0.0
    for point in range(len(points)):
        reals = reals_of(space, points[point])
        for k in range(len(centre) if point != worst else 0):
            centre[k] += reals[k] / (len(points) - 1)
    reals, bests = reals_of(space, points[worst]), reals_of(space, points[best])
    for retreat in range(_RETREATS + 1):
        for k in range(len(centre)):
            # The centre itself may be poor or infeasible, so the later retreats go towards the best point.
            goal = centre[k] if retreat <= _RETREATS // 2 else bests[k]
            factor = -_REFLECTION if retreat == 0 else 0.5
            reals[k] = clip_real(space, k, goal + factor * (reals[k] - goal))
        scores[worst, 0], scores[worst, 1] = evaluate(run, points[worst])
        if better(score_at(scores, worst), score_at(scores, second)):
            return


@fast_kernel
def descend_by_complex(run: Data, shape: Data) -> None:
    """From points scattered round the working solution, at a random scale. Other genes stay as they are."""
    space, points, scores = run.space, shape.points, shape.scores
    scores[0, 0], scores[0, 1] = give(run, points[0])
    radius = 2.0 ** (-1.0 - 6.0 * random_uniform(run))
    for point in range(1, len(points)):
        copy_array(points[point], points[0])
        reals = reals_of(space, points[point])
        for k in range(len(reals)):
            step = (space.real_high[k] - space.real_low[k]) * radius * (2.0 * random_uniform(run) - 1.0)
            reals[k] = clip_real(space, k, reals[k] + step)
        scores[point, 0], scores[point, 1] = evaluate(run, points[point])
    best, worst, second = _extremes(scores)
    for _ in range(_STEPS * len(points)):
        spread = abs(scores[worst, 0] - scores[best, 0]) + abs(scores[worst, 1] - scores[best, 1])
        if not running(run) or spread <= _TOLERANCE * abs(scores[best, 0]):
            break
        reflect(run, shape, best, worst, second)
        best, worst, second = _extremes(scores)
    if better(score_at(scores, best), working_score(run)):
        take(run, points[best], score_at(scores, best))
