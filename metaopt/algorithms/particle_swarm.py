import math

import numpy as np

from ..files.errors import InputError
from ..jit.compiling import fast_kernel
from ..jit.data import Data
from ..jit.pointers import copy_array
from ..model.parameters import AUTO, Parameter
from ..runs.algorithm import Algorithm
from ..runs.run import Run
from ..runs.task import Task
from ..search.accounting import better, running
from ..search.genes import clip_real, integers_of, order_of, reals_of
from ..search.randomness import random_integer, random_uniform
from ..search.working import receive
from .operators.coded_variation import choose_by_keys
from .operators.dominance import CROWDING, assign_crowding, dominates, new_ranking, sort_rows, write_point
from .operators.effort import EFFORT, afford, educate
from .operators.population import new_rows, seed_member

RING, GLOBAL = range(2)
_MOST_KEYS = 2**26


def constriction(attraction: float) -> float:
    """Clerc and Kennedy's factor for two attractions of this size."""
    total = 2.0 * attraction
    return 2.0 / (total - 2.0 + math.sqrt(total * total - 4.0 * total))


@fast_kernel
def to_genes(space: Data, data: Data, keys: np.ndarray, genes: np.ndarray) -> None:
    """Keys lie in [0, 1]: one for each item of the permutation, then each integer, then each real."""
    order, integers, reals = order_of(space, genes), integers_of(space, genes), reals_of(space, genes)
    for item in range(len(order)):
        data.items[item], data.item_keys[item, 0] = item, keys[item]
    sort_rows(data.item_keys, 0, 0, data.items, data.spare)
    for place in range(len(order)):
        order[place] = data.items[place]
    for k in range(len(integers)):
        low, high = space.integer_low[k], space.integer_high[k]
        integers[k] = min(high, low + int(keys[len(order) + k] * (high - low + 1)))
    for subset in range(len(space.subsets)):
        first, end = space.subsets[subset, 0], space.subsets[subset, 0] + space.subsets[subset, 1]
        choose_by_keys(
            keys[len(order) + first : len(order) + end], integers[first:end], space.subsets[subset, 2]
        )
    for k in range(len(reals)):
        low, high = space.real_low[k], space.real_high[k]
        reals[k] = clip_real(space, k, low + keys[len(order) + len(integers) + k] * (high - low))


@fast_kernel
def to_keys(space: Data, genes: np.ndarray, keys: np.ndarray) -> None:
    order, integers, reals = order_of(space, genes), integers_of(space, genes), reals_of(space, genes)
    for place in range(len(order)):
        keys[order[place]] = (place + 0.5) / len(order)
    for k in range(len(integers)):
        low, high = space.integer_low[k], space.integer_high[k]
        keys[len(order) + k] = (integers[k] - low + 0.5) / (high - low + 1)
    for k in range(len(reals)):
        low, high = space.real_low[k], space.real_high[k]
        keys[len(order) + len(integers) + k] = (reals[k] - low) / (high - low) if high > low else 0.5


@fast_kernel
def _fly(run: Data, data: Data, particle: int, leader: np.ndarray) -> None:
    keys, velocity, memory = data.keys[particle], data.velocities[particle], data.memories[particle]
    factor, attraction = data.constriction, data.attraction
    own, social = random_uniform(run), random_uniform(run)
    for k in range(len(keys)):
        if not run.is_front:  # one draw for all keys keeps to the line between points of a front
            own, social = random_uniform(run), random_uniform(run)
        pull = own * (memory[k] - keys[k]) + social * (leader[k] - keys[k])
        step = min(0.5, max(-0.5, factor * (velocity[k] + attraction * pull)))
        moved = keys[k] + step
        keys[k] = min(1.0, max(0.0, moved))
        velocity[k] = step if keys[k] == moved else 0.0
    if len(keys) and random_uniform(run) < data.mutation_rate:
        keys[random_integer(run, len(keys))] = random_uniform(run)


@fast_kernel
def _follow_front(run: Data, data: Data) -> None:
    """Each particle follows the less crowded of two points of the run's front."""
    front, ranks = run.front, data.ranking.ranks
    for member in range(front.count):
        data.leaders[member] = member
        for k in range(len(front.point)):
            data.front_points[member, 1 + k] = front.points[k, member]
    assign_crowding(data.front_points, data.leaders[: front.count], data.ranking)
    for particle in range(data.particles):
        first, second = random_integer(run, front.count), random_integer(run, front.count)
        leader = first if ranks[first, CROWDING] <= ranks[second, CROWDING] else second
        to_keys(run.space, front.genes[leader], data.leader)
        _fly(run, data, particle, data.leader)


@fast_kernel
def _follow_neighbours(run: Data, data: Data) -> None:
    size, points, leader = data.particles, data.points, 0
    for particle in range(size if data.neighbourhood == GLOBAL else 0):
        leader = particle if dominates(points[particle], points[leader]) else leader
    for particle in range(size):
        if data.neighbourhood == RING:
            leader = particle
            for other in ((particle + size - 1) % size, (particle + 1) % size):
                leader = other if dominates(points[other], points[leader]) else leader
        _fly(run, data, particle, data.memories[leader])


@fast_kernel
def _swarm(run: Data, data: Data) -> None:
    space, size = run.space, data.particles
    record, stalled, is_first, scatters = (math.inf, math.inf), 0, True, True
    while running(run):
        if not scatters and run.front.count:
            _follow_front(run, data)
        elif not scatters:
            _follow_neighbours(run, data)
        stalled += 1
        for particle in range(size):
            if not running(run):
                return
            genes, keys = data.rows[particle], data.keys[particle]
            is_given = is_first or receive(run, genes)
            if is_first:
                seed_member(run, data.rows, particle, size // 4)
            elif not is_given:
                for k in range(len(keys) if scatters else 0):
                    keys[k] = random_uniform(run)
                to_genes(space, data, keys, genes)
            score = educate(run, data, genes)
            if is_given or data.local_search:
                to_keys(space, genes, keys)
            for k in range(len(keys) if scatters else 0):
                data.velocities[particle, k] = 0.5 * (random_uniform(run) - keys[k])
            write_point(run, score, data.point)
            if scatters or not dominates(data.points[particle], data.point):
                copy_array(data.points[particle], data.point)
                copy_array(data.memories[particle], keys)
            if better(score, record):
                record, stalled = score, 0
        run.iterations += not scatters
        is_first, scatters = False, stalled >= data.patience and run.front.count == 0
        if scatters:
            record = math.inf, math.inf


class ParticleSwarm(Algorithm):
    """Particle swarm with constriction (Clerc and Kennedy, 2002), on random keys where the space is discrete.

    A particle stops at the bounds and moves at most half the range in a step. With several objectives the
    leaders come from the run's front by a tournament on crowding, and each attraction is drawn once for the
    whole step, both as in SMPSO (Nebro et al., 2009).
    """

    name = "pso"
    revision = 2
    finds_fronts = True
    loop = _swarm
    _counts_iterations = True
    parameters = {
        "particles": Parameter(
            AUTO,
            "auto is 100 for a front, else 40, or what the budget covers",
            low=2,
            high=10_000,
            log=True,
            tune=(8, 200),
        ),
        "neighbourhood": Parameter(
            "ring", "whose best a particle follows, for one objective", choices=("ring", "global")
        ),
        "attraction": Parameter(
            AUTO,
            "to a particle's own best and to its leader; more constricts more; auto is 2.15 for a front, else 2.05",
            low=2.0,
            high=10.0,
            tune=(2.005, 2.5),
        ),
        "mutation_rate": Parameter(
            AUTO,
            "chance of one key drawn anew after a step; auto is 0.15 for a front, 0.01 for reals, else 0.05",
            low=0.0,
            high=1.0,
        ),
        "patience": Parameter(
            500,
            "steps without a better solution before the swarm is scattered, for one objective",
            low=1,
            high=10**12,
            log=True,
            tune=(20, 5000),
        ),
        **EFFORT,
    }

    def require(self, task: Task) -> None:
        if task.goal.is_front and self.params["local_search"] is True:
            raise InputError("pso parameter 'local_search' needs a single objective")
        particles = self.numbers(particles=100 if task.goal.is_front else 40)["particles"]
        if particles * task.problem.space.size > _MOST_KEYS:
            raise InputError(f"{particles} particles of this size need more than 2 GB; choose fewer")

    def prepare(self, run: Run) -> Data:
        layout, is_front, columns = run.space.layout, run.state.is_front, 1 + run.objective_count
        numbers = self.numbers(
            **afford(self, run, "particles", usual=100 if is_front else 40, least=8),
            mutation_rate=0.15 if is_front else 0.01 if layout.real_count == layout.size else 0.05,
            attraction=2.15 if is_front else 2.05,
        )
        size, capacity = numbers["particles"], len(run.state.front.genes)
        return Data(
            **numbers,
            constriction=constriction(numbers["attraction"]),
            rows=new_rows(run, size),
            keys=np.zeros((size, layout.size)),
            velocities=np.zeros((size, layout.size)),
            memories=np.zeros((size, layout.size)),  # each particle's best keys
            points=np.zeros((size, columns)),  # and their scores
            point=np.zeros(columns),
            leader=np.zeros(layout.size),
            leaders=np.zeros(capacity, np.int64),
            front_points=np.zeros((capacity, columns)),
            ranking=new_ranking(capacity, run.objective_count),
            items=np.zeros(layout.order_size, np.int64),
            item_keys=np.zeros((layout.order_size, 1)),
            spare=np.zeros(layout.order_size, np.int64),
        )
