"""Binds a problem's kernels to the slots, each behind an adapter of the one signature that loops call."""

import warnings
from typing import Any

import numpy as np

from ..files.errors import InputError
from ..jit.compiling import Kernel, as_kernel
from ..jit.data import Data
from ..jit.messages import compile_errors
from ..jit.pointers import as_score, genotype_at, write_values
from ..model.problem import NO_MOVE, Problem
from . import coding, general_kernels, slots
from .coded_moves import coded_move
from .late_slots import LateSlots, signature
from .scenarios import declares_noise, evaluate_takes, is_noisy, noisy_adapter
from .slots import Score, absorb, settle

OPTIONAL = tuple(name for name in slots.NAMES if name not in ("evaluate", *slots.INTERNAL))
# These serve any goal; the others return changes of the default one.
_FOR_ANY_GOAL = ("construct", "desirability", "crossover", "mutate")
_STEPS = tuple(name for name in OPTIONAL if name not in _FOR_ANY_GOAL)
# Older problems have helpers of these names, which are told from operators by their arguments.
_OPERATOR_ARGUMENTS = {"crossover": 5, "mutate": 3}
_NEEDS = {
    "delta": ("apply",),
    "apply": ("delta",),
    "scan": ("delta",),
    "attributes": ("delta",),
    "store": ("load",),
    "ruin": ("recreate",),
    "recreate": ("ruin",),
    # General moves reload the state, which would lose what `commit` remembered.
    "commit": ("revert", "delta"),
    "revert": ("commit",),
}


def check_contract(problem: Problem) -> None:
    name = type(problem).__name__
    if type(problem)._slotted:  # another class may use the name for a helper of its own
        problem._complete()
    if problem.evaluate is None:
        raise InputError(f"{name} has no evaluate")
    _check_noise(problem, name)
    for kernel in OPTIONAL:
        if getattr(problem, kernel) is None or kernel in _OPERATOR_ARGUMENTS:
            continue
        if as_kernel(getattr(problem, kernel)) is None:
            raise InputError(f"{name}.{kernel} must be compiled: decorate it with @kernel")
        for needed in _NEEDS.get(kernel, ()):
            if getattr(problem, needed) is None:
                raise InputError(f"{name} has {kernel}, which needs {needed} too")
    if problem.delta is not None and problem.moves == (0, 0, 0):
        raise InputError(f"{name} has delta, which needs moves = (kinds, elements, partners)")
    if problem.ruin is not None and not (problem.ruin_operators and problem.recreate_operators):
        raise InputError(f"{name} has ruin, which needs ruin_operators and recreate_operators")
    if not problem.exact_store and problem.store is not None and problem.delta is None:
        raise InputError(f"{name} has exact_store = False, which needs delta")
    if problem.pheromone not in ("successors", "edges", "positions"):
        raise InputError(f"{name}.pheromone must be successors, edges or positions")
    if problem.neighbours is not None:
        if any(items < end - start for start, end, _, items in problem.space.layout.segments):
            raise InputError(f"{name} repeats items, so it takes a desirability and no neighbours")
        size, lists = problem.space.layout.order_size, np.asarray(problem.neighbours)
        if lists.ndim != 2 or len(lists) != size or not ((lists >= 0) & (lists < size)).all():
            raise InputError(f"{name}.neighbours needs a row for each of the {size} items, holding items")


def _check_noise(problem: Problem, name: str) -> None:
    if is_noisy(problem):
        if problem.fleet_weight:
            raise InputError(
                f"{name} is noisy, so it cannot have a fleet_weight; add the fleet's cost instead"
            )
        count = problem.final_replications
        if count is not None and not (isinstance(count, int | np.integer) and count >= 2):
            raise InputError(f"{name}.final_replications must be a whole number of at least 2, not {count!r}")
    elif declares_noise(problem):
        warnings.warn(
            f"{name} has noisy = True, but its evaluate takes no stream, so it is treated as exact and the "
            "luckiest draw wins. Write evaluate(data, x, run), or evaluate(self, x, random) in plain Python.",
            stacklevel=1,
        )
    elif evaluate_takes(problem, stream=True) and not evaluate_takes(problem, stream=False):
        raise InputError(
            f"{name}.evaluate takes one argument too many. If that is a stream of random numbers, set noisy = True"
            + (
                "; a kernel has no self"
                if as_kernel(problem.evaluate)
                else "; if this is a kernel, decorate it with @kernel"
            )
        )


def own_kernels(problem: Problem, black_box: bool, default_goal: bool) -> dict[str, Kernel]:
    """The problem's kernels that a run uses. `evaluate` is missing where it is plain Python."""
    optional = () if black_box else OPTIONAL if default_goal and not is_noisy(problem) else _FOR_ANY_GOAL
    kernels = {name: as_kernel(getattr(problem, name)) for name in ("evaluate", *optional)}
    if not black_box and problem._slotted.issuperset(filter(None, (getattr(problem, n) for n in _STEPS))):
        kernels |= {name: getattr(problem, name) for name in _STEPS}
    if 0 in problem.moves:  # the instance is too small for any move
        kernels.pop("scan", None)
    found = {name: kernel for name, kernel in kernels.items() if kernel}
    return {
        name: each for name, each in found.items() if each in problem._slotted or not _is_helper(name, each)
    }


def _is_helper(name: str, kernel: Kernel) -> bool:
    if name not in _OPERATOR_ARGUMENTS:
        return False
    code = kernel.function.__code__
    arguments = code.co_varnames[: code.co_argcount]
    return len(arguments) != _OPERATOR_ARGUMENTS[name] or arguments[-1].strip("_") not in ("run", "")


def fill_slots(problem: Problem, kernels: dict[str, Kernel], data: Data, run: Data, late: LateSlots) -> Data:
    """Returns data that has to live as long as the run, as `late` must."""
    bound = problem._bind(data, run, kernels.keys() != {"evaluate"}) if type(problem)._slotted else data
    run_type = run._numba_type_
    shape = problem.space.letters, len(problem.objectives)
    for slot, name in enumerate(slots.NAMES):
        own = kernels.get(name)
        if own and name == "delta" and 0 in problem.moves:
            late.put(slot, (_general, "no_move", run_type), run, True)
        elif own and own in problem._slotted:
            late.put(slot, (_plain, own, own.generation, bound._numba_type_, run_type), bound, True)
        elif own:
            use = "replicate" if name == "evaluate" and is_noisy(problem) else name
            what = f"{type(problem).__name__}.{name}"
            late.put(
                slot, (_own, what, use, own, own.generation, *shape, data._numba_type_, run_type), data, True
            )
        else:
            general = {"evaluate": "evaluate_in_python", "archive": name if run.is_front else "nothing"}
            late.put(slot, (_general, general.get(name, name), run_type), run, False)
    if not run.space.is_coded:
        return bound
    marks = Data(settled=0)  # the address of genes whose labels a move has just settled
    for slot, kernel in (
        (slots.SETTLE, coding.settle),
        (slots.ABSORB, coding.absorb),
        (slots.CODED_MOVE, coded_move),
    ):
        bind(run, slot, kernel, marks)
    return Data(bound=bound, marks=marks)


def bind(run: Data, slot: int, kernel: Any, data: Data) -> None:
    """Put one of our own kernels, with its data, into a slot."""
    address = kernel.address(signature(data._numba_type_, run._numba_type_))
    run.slots.reshape(-1, slots.WIDTH)[slot, :3] = address, data._address, False


def _plain(kernel: Kernel, generation: int, data_type: Any, run_type: Any) -> int:
    return kernel.address(signature(data_type, run_type))


def _general(name: str, run_type: Any) -> int:
    kernel: Any = general_kernels.BY_SLOT.get(name, general_kernels.nothing)
    return kernel.address(signature(run_type, run_type))


_adapters: list[Kernel] = []  # their machine code lives as long as they do


def _own(
    what: str,
    name: str,
    function: Kernel,
    generation: int,
    letters: str,
    objectives: int,
    data_type: Any,
    run_type: Any,
) -> int:
    _adapters.append(Kernel(_adapter(name, function, letters, objectives), fast=True))
    with compile_errors(what, function):
        return _adapters[-1].address(signature(data_type, run_type))


def _adapter(name: str, function: Kernel, letters: str, objectives: int) -> Any:
    if name == "replicate":
        return noisy_adapter(function, letters, objectives)

    def evaluate(data: Data, run: Data, x: int, a: int, b: int, c: int) -> Score:
        write_values(run.values, function(data, genotype_at(x, run.space.parts, letters)), objectives)
        return 0.0, 0.0

    def desirability(data: Data, run: Data, x: int, i: int, j: int, is_position: int) -> Score:
        if run.space.is_coded:
            i, j = i if is_position else run.space.label_items[i], run.space.label_items[j]
        return as_score(function(data, i, j))

    def plain(data: Data, run: Data, x: int, a: int, b: int, c: int) -> Score:
        function(data, genotype_at(x, run.space.parts, letters))
        return 0.0, 0.0

    def construct(data: Data, run: Data, x: int, a: int, b: int, c: int) -> Score:
        function(data, genotype_at(x, run.space.parts, letters), run)
        absorb(run, x, 0)
        return 0.0, 0.0

    def mutate(data: Data, run: Data, x: int, a: int, b: int, c: int) -> Score:
        settle(run, x)
        function(data, genotype_at(x, run.space.parts, letters), run)
        absorb(run, x, 0)
        return 0.0, 0.0

    def delta(data: Data, run: Data, x: int, kind: int, i: int, j: int) -> Score:
        cost, violation = as_score(function(data, genotype_at(x, run.space.parts, letters), kind, i, j))
        return (cost if cost == NO_MOVE else run.sign * cost), violation

    def apply(data: Data, run: Data, x: int, kind: int, i: int, j: int) -> Score:
        function(data, genotype_at(x, run.space.parts, letters), kind, i, j)
        return 0.0, 0.0

    def scan(data: Data, run: Data, x: int, i: int, b: int, c: int) -> Score:
        function(data, genotype_at(x, run.space.parts, letters), i, run.cost_grid, run.violation_grid)
        return 0.0, 0.0

    def attributes(data: Data, run: Data, x: int, kind: int, i: int, j: int) -> Score:
        features = run.features
        found = function(data, genotype_at(x, run.space.parts, letters), kind, i, j)
        features[0], features[1], features[2], features[3] = found
        return 0.0, 0.0

    def improve(data: Data, run: Data, x: int, a: int, b: int, c: int) -> Score:
        cost, violation = as_score(function(data, genotype_at(x, run.space.parts, letters), run))
        return run.sign * cost, violation

    def with_number(data: Data, run: Data, x: int, number: int, b: int, c: int) -> Score:
        cost, violation = as_score(function(data, genotype_at(x, run.space.parts, letters), run, number))
        return run.sign * cost, violation

    def ruin(data: Data, run: Data, x: int, operator: int, size: int, c: int) -> Score:
        function(data, genotype_at(x, run.space.parts, letters), run, operator, size)
        return 0.0, 0.0

    def reduce_fleet(data: Data, run: Data, x: int, a: int, b: int, c: int) -> Score:
        return as_score(function(data, genotype_at(x, run.space.parts, letters), run, run.until))

    def crossover(data: Data, run: Data, x: int, first: int, second: int, c: int) -> Score:
        parts = run.space.parts
        parents = genotype_at(first, parts, letters), genotype_at(second, parts, letters)
        function(data, parents[0], parents[1], genotype_at(x, parts, letters), run)
        absorb(run, x, 0)
        return 0.0, 0.0

    adapters = (
        crossover,
        mutate,
        evaluate,
        desirability,
        construct,
        delta,
        apply,
        scan,
        attributes,
        improve,
        ruin,
        reduce_fleet,
    )
    by_name: dict[str, Any] = {adapter.__name__: adapter for adapter in adapters}
    return by_name.get(name, with_number if name in ("perturb", "recreate") else plain)
