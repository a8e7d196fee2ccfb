"""The memory of one run, as compiled code sees it."""

import math

import numpy as np

from ..jit.data import Data
from ..model.budget import Budget
from ..model.goal import Goal, cap_tolerance
from ..model.problem import Problem
from . import slots
from .accounting import TRACE_CAPACITY
from .archive import new_archive
from .general_moves import general_widths
from .randomness import random_fields


def new_state(problem: Problem, goal: Goal, budget: Budget, stream: int, own_moves: bool) -> Data:
    """Its type is the same for every problem, which is why a search loop compiles only once."""
    space, count = problem.space.layout, len(goal.names)
    if own_moves:
        kinds, elements, width = (max(1, int(extent)) for extent in problem.moves)
        widths = np.full(elements, width, np.int64)
    else:
        kinds, widths = 1, general_widths(space)
    cost_grid, violation_grid = np.zeros((2, kinds, widths.max()))
    caps = np.full(count, math.inf)
    for k, cap in goal.caps.items():
        caps[k] = goal.signs[k] * cap + cap_tolerance(cap)
    target = -math.inf if budget.target is None else goal.sign * budget.target
    void_limit = min(4 * kinds * int(widths.sum()), 100_000)

    def row() -> np.ndarray:
        return np.zeros(space.words, np.int32)

    return Data(
        # Budget and clock
        evaluations=0,
        limit=budget.evaluations or 2**62,
        next_poll=1,
        **random_fields(stream),
        full_evaluations=0,
        iterations=0,
        full_countdown=1,
        stride=1,
        polled_evaluations=0,
        budget_evaluations=float(budget.evaluations or math.inf),
        budget_seconds=float(budget.seconds or math.inf),
        start=0.0,
        elapsed=0.0,
        cut_short=False,
        target_cost=target if budget.target is None else target + 1e-9 * abs(target),
        target_fleet=math.inf if budget.target_fleet is None else float(budget.target_fleet),
        target_evaluations=0,
        target_seconds=0.0,
        # The problem and the goal
        slots=np.zeros(len(slots.NAMES) * slots.WIDTH, np.int64),
        space=space,
        spare_labels=np.zeros(len(space.label_items), np.int32),
        next_labels=np.zeros(len(space.first_labels) + len(space.segments), np.int32),
        is_noisy=False,  # whether candidates go through the race
        scenario=0,  # the seed of a noisy evaluation
        values=np.zeros(count + 1),
        weights=goal.weights,
        signs=goal.signs,
        caps=caps,
        sign=goal.sign,
        chosen=np.array(goal.chosen, np.int64),
        is_front=goal.is_front,
        fleet_weight=float(problem.fleet_weight),
        resolution=float(problem.resolution if goal.is_default else 0.0),
        ruin_size=int(problem.ruin_size),
        exact_store=bool(problem.exact_store or not own_moves),
        # The best so far
        best=row(),
        best_values=np.zeros(count + 1),
        best_cost=math.inf,
        best_violation=math.inf,
        best_is_working=False,
        best_by_delta=False,
        front=new_archive(goal.front_size if goal.is_front else 0, len(goal.chosen), count + 1, space.words),
        trace=np.zeros((TRACE_CAPACITY, 3)),  # seconds, cost, violation
        trace_evaluations=np.zeros(TRACE_CAPACITY, np.int64),
        trace_size=0,
        next_stretch=0,
        is_descending=False,
        is_traced=False,  # whether the trace is ahead of `best`
        # The working solution and its moves
        working=row(),
        cost=math.inf,
        violation=math.inf,
        is_stale=False,
        committed=row(),
        committed_cost=math.inf,
        committed_violation=math.inf,
        candidate=row(),
        kinds=kinds,
        widths=widths,
        elements=np.arange(len(widths)),
        delta_price=int(own_moves),
        salt=0,
        price=0.0,  # of violation, once a search has set one
        void_limit=void_limit,
        void_countdown=void_limit,
        void_evaluations=0,
        cost_grid=cost_grid,
        violation_grid=violation_grid,
        row_costs=cost_grid.reshape(-1),
        row_violations=violation_grid.reshape(-1),
        features=np.zeros(4, np.int64),
        ruined=np.zeros(len(widths), np.int64),
        ruined_count=0,
        until=0.0,
        # Talking to Python
        callback=0,
        request=0,
        next_heartbeat=0.1,
        asked=row(),
        evaluating=0,  # the address of the genes being evaluated, so that an error can name them
        initial=row(),
        has_initial=False,
        immigrant=row(),
        has_immigrant=False,
        next_exchange=math.inf,
    )
