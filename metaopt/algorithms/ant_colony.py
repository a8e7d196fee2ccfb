import math

import numpy as np

from ..jit.compiling import fast_kernel
from ..jit.data import Data
from ..jit.pointers import copy_array
from ..model.parameters import AUTO, Parameter
from ..runs.algorithm import Algorithm
from ..runs.run import Run
from ..search.accounting import better, first_solution, running
from ..search.genes import draw_real, reals_of
from ..search.slots import Score
from ..search.working import receive
from .operators.ants import POSITIONS, TRAILS, build, deposit, list_candidates
from .operators.population import LOCAL_SEARCH, assess, has_fast_search, new_rows, rank, score_at
from .operators.trails import evaporate, new_trails, reset

MAX_MIN, ANT_SYSTEM, COLONY_SYSTEM = range(3)
_LEARNED_CELLS = 24
_CELLS_BESIDE_CANDIDATES = 4


@fast_kernel
def _forget(run: Data, data: Data) -> None:
    for trails in (data.orders, data.values):
        reset(trails, 0.0 if data.variant == COLONY_SYSTEM else 1.0)
    data.kept_scores[:] = math.inf
    for member in range(len(data.kept)):
        for k in range(run.space.real_count):
            data.kept[member, k] = draw_real(run, k)


@fast_kernel
def _keep_reals(run: Data, data: Data, genes: np.ndarray, score: Score) -> None:
    ranking, place = data.ranking, len(data.ranking) - 1
    member = ranking[place]
    if run.space.real_count and better(score, score_at(data.kept_scores, member)):
        copy_array(data.kept[member], reals_of(run.space, genes))
        data.kept_scores[member, 0], data.kept_scores[member, 1] = score
        while place > 0 and better(score, score_at(data.kept_scores, ranking[place - 1])):
            ranking[place], place = ranking[place - 1], place - 1
        ranking[place] = member


@fast_kernel
def _update(run: Data, data: Data, stalled: int) -> None:
    rate, leader = data.evaporation, data.rows[data.ants]
    if data.variant == COLONY_SYSTEM:
        deposit(run, data, leader, rate)
        return
    evaporate(data.orders, rate)
    evaporate(data.values, rate)
    if data.variant == MAX_MIN:
        deposit(run, data, leader if stalled % 2 else data.rows[data.members[0]], rate)
    else:
        for place in range(data.ants):
            share = 2.0 * (data.ants - place) / (data.ants * (data.ants + 1))
            deposit(run, data, data.rows[data.members[place]], rate * share)


@fast_kernel
def _search(run: Data, data: Data) -> None:
    leader, stalled = data.rows[data.ants], 0
    first_solution(run, leader)
    record = assess(run, leader, data.local_search)
    if data.is_guided and running(run):
        list_candidates(run, data)
    _forget(run, data)
    _keep_reals(run, data, leader, record)
    while running(run):
        stalled += 1
        for ant in range(data.ants):
            if not running(run):
                return
            genes = data.rows[ant]
            if not receive(run, genes):
                build(run, data, genes)
            score = assess(run, genes, data.local_search)
            data.scores[ant, 0], data.scores[ant, 1] = score
            _keep_reals(run, data, genes, score)
            if not better(record, score):
                stalled = 0 if better(score, record) else stalled
                record = score
                copy_array(leader, genes)
        rank(data.scores, data.members, data.spare)
        _update(run, data, stalled)
        run.iterations += 1
        if stalled > data.patience:
            record, stalled = (math.inf, math.inf), 0
            _forget(run, data)


class AntColony(Algorithm):
    """MAX-MIN Ant System (Stützle and Hoos, 2000), Ant System (Dorigo, Maniezzo and Colorni, 1996) and Ant
    Colony System (Dorigo and Gambardella, 1997).

    Trails lie between 0 and 1 (Blum and Dorigo, 2004), and Ant System deposits by rank instead of by 1 / cost,
    so that costs may have any sign and scale. Integer genes have a trail for each value, and reals an archive.
    """

    name = "aco"
    loop = _search
    _counts_iterations = True
    parameters = {
        "variant": Parameter(
            "mmas", "MAX-MIN, Ant System or Ant Colony System", choices=("mmas", "as", "acs")
        ),
        "ants": Parameter(
            AUTO,
            "ants in an iteration; auto is 10 with local search, else 20",
            low=1,
            high=10_000,
            log=True,
            tune=(3, 100),
        ),
        "alpha": Parameter(1.0, "power of the trail", low=0.0, high=10.0, tune=(0.5, 3.0)),
        "beta": Parameter(2.0, "power of the desirability", low=0.0, high=20.0, tune=(0.0, 8.0)),
        "evaporation": Parameter(
            0.2, "share of a trail lost in an iteration", low=1e-4, high=1.0, log=True, tune=(0.01, 0.8)
        ),
        "best_chance": Parameter(
            0.2,
            "chance that a converged colony rebuilds its best solution, which sets the least trail",
            low=1e-6,
            high=0.99,
            log=True,
            tune=(0.001, 0.8),
            when={"variant": ("mmas",)},
        ),
        "exploitation": Parameter(
            0.9, "chance of taking the best choice (q0)", low=0.0, high=1.0, when={"variant": ("acs",)}
        ),
        "local_decay": Parameter(
            0.1,
            "share of a trail that a passing ant removes",
            low=1e-4,
            high=1.0,
            log=True,
            tune=(0.005, 0.5),
            when={"variant": ("acs",)},
        ),
        "trail": Parameter(
            AUTO, "what a permutation's pheromone lies on; auto asks the problem", choices=(*TRAILS, AUTO)
        ),
        "candidates": Parameter(15, "length of a candidate list", low=1, high=1000, log=True, tune=(4, 40)),
        "archive": Parameter(
            40, "solutions kept for real genes", low=2, high=10_000, log=True, tune=(5, 150)
        ),
        "locality": Parameter(
            0.1, "how far down the archive guides are drawn (q)", low=1e-4, high=1.0, log=True
        ),
        "spread": Parameter(
            0.85, "width of the sampling round a guide (xi)", low=0.01, high=5.0, tune=(0.3, 1.5)
        ),
        "patience": Parameter(
            AUTO,
            "iterations without a better ant before the trails are reset; auto is 200 with local search, else 1000",
            low=1,
            high=10**12,
            log=True,
            tune=(20, 2000),
        ),
        "local_search": LOCAL_SEARCH,
    }

    def prepare(self, run: Run) -> Data:
        problem, space = run.problem, run.space.layout
        memetic = self.numbers(local_search=has_fast_search(run))["local_search"]
        affordable = max(3, int(min(run.state.budget_evaluations / 60, 1e9)))
        numbers = self.numbers(
            local_search=memetic,
            patience=200 if memetic else 1000,
            trail=problem.pheromone,
            ants=min(10 if memetic else 20, affordable),
        )
        if numbers["variant"] != COLONY_SYSTEM:
            numbers.update(exploitation=0.0, local_decay=0.0)
        size, ants, archive = space.order_size, numbers["ants"], numbers["archive"]
        # Neighbours and desirability speak of the kind of trail that the problem prefers.
        may_guide = not numbers["black_box"] and (numbers["trail"] == POSITIONS) == (
            problem.pheromone == "positions"
        )
        neighbours = np.zeros((0, 0))
        if may_guide and problem.neighbours is not None and numbers["trail"] != POSITIONS:
            neighbours = np.asarray(problem.neighbours)[:, : numbers["candidates"]]
        has_list = neighbours.size > 0
        is_guided = size > 2 and (has_list or (may_guide and run.has("desirability")))
        fixed = (
            (neighbours.shape[1] if has_list else min(numbers["candidates"], size - 1)) if is_guided else 0
        )
        cells = fixed + _CELLS_BESIDE_CANDIDATES if is_guided else max(1, min(size, _LEARNED_CELLS))
        spans = space.integer_high - space.integer_low
        value_cells = int(min(spans.max(initial=0) + 1, _LEARNED_CELLS))
        order_rivals = np.full(size + 1, max(1.0, (fixed if is_guided else size) / 2))
        return Data(
            **numbers,
            is_guided=is_guided,
            neighbours=neighbours.astype(np.int32) if has_list else np.zeros((0, 0), np.int32),
            scales=np.ones(size),
            orders=new_trails(self._floors(order_rivals, space.size), cells, fixed, numbers["alpha"]),
            values=new_trails(
                self._floors(np.maximum(spans, 1), space.size), value_cells, 0, numbers["alpha"]
            ),
            cumulative=np.zeros(max(cells, value_cells)),
            free=np.zeros(size, np.int32),
            places=np.zeros(size, np.int32),
            is_free=np.zeros(size, np.uint8),
            kept=np.zeros((archive, space.real_count)),
            kept_scores=np.zeros((archive, 2)),
            ranking=np.arange(archive),
            rows=new_rows(run, ants + 1),
            scores=np.zeros((ants, 2)),
            members=np.arange(ants),
            spare=np.zeros(ants, np.int64),
        )

    def _floors(self, rivals: np.ndarray, decisions: int) -> np.ndarray:
        """The least trail of each row, where the best choice has this many rivals."""
        variant, decisions = self.params["variant"], max(decisions, 2)
        if variant == "acs":
            return np.minimum(0.5, 2.0 / decisions / np.sqrt(rivals))
        if variant == "as":
            return np.full(len(rivals), 1e-12)
        each = self.params["best_chance"] ** (1 / decisions)
        return np.minimum(0.5, (1 - each) / (each * rivals)) ** (1 / max(self.params["alpha"], 0.5))
