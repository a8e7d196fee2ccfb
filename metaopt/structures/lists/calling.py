"""The author's functions behind pointers, so that nothing else is compiled for a new model."""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numba import types

from ...files.errors import InputError, RunError
from ...jit.compiling import Kernel, as_kernel, fast_kernel
from ...jit.data import Data
from ...jit.messages import compile_errors
from ...jit.pointers import SCORE, call_python, copy_array, view, write_values
from ...search.slots import Score

_ITEMS, _REALS, _WORD = types.int32[::1], types.float64[::1], types.int64
_COMBINE = -1
_adapters: list[Kernel] = []  # their machine code lives as long as they do


class Author:
    """The functions of one problem, on one run's data."""

    def __init__(self, problem: Any, data: Data) -> None:
        self._problem, self._data, self._objectives = problem, data, len(problem.objectives)
        self._name = type(problem).__name__
        self._plan = Data()

    def width(self) -> int:
        """How many numbers a list has: the objectives, the violation, and any more for `combine`."""
        problem, kind, counts = self._problem, self._data._numba_type_, {}
        if problem.extend is not None:
            self._returned("extend", (kind, _WORD, _REALS, _WORD))
            counts["finish"] = self._count("finish", (kind, _WORD, _REALS))
        if as_kernel(problem.cost):
            counts["cost"] = self._count("cost", (kind, _WORD, _ITEMS))
        elif problem.cost is not None:
            counts["cost"] = (
                len(self._in_python("cost", 0, np.zeros(0, np.int32))) if problem.space.lists else 1
            )
        for name, count in counts.items():
            if count < self._objectives or (count > self._objectives + 1 and not callable(problem.combine)):
                raise InputError(
                    f"{self._name}.{name} returns {count} number(s). It must return {self._objectives} "
                    "objective(s) and optionally a violation; more only for a `combine` function"
                )
        if len(set(counts.values())) > 1:
            raise InputError(f"{self._name}.finish must return what cost returns")
        return max(self._objectives + 1, *counts.values())

    def connect(self, plan: Data) -> None:
        problem, last = self._problem, len(plan.answer) - 1
        self._plan, plan.user, plan.callback = plan, self._data._address, id(self)
        vars(plan)["_author"] = self  # compiled code holds only its address
        plan.whole_function = plan.function = self._address(
            "cost" if problem.cost is not None else "finish", last
        )
        if problem.extend is not None:
            plan.function = self._address("extend", last)
        if callable(problem.combine):
            plan.combine_function = self._address("combine", self._objectives)

    def _returned(self, name: str, arguments: tuple[Any, ...]) -> Any:
        own: Any = as_kernel(getattr(self._problem, name))
        with compile_errors(f"{self._name}.{name}"):
            own.for_kernels.compile(arguments)
        return own.for_kernels.overloads[arguments].signature.return_type

    def _count(self, name: str, arguments: tuple[Any, ...]) -> int:
        returned = self._returned(name, arguments)
        return len(returned) if isinstance(returned, types.BaseTuple) else 1

    def _address(self, name: str, count: int) -> int:
        plan_type = self._plan._numba_type_
        names = ("extend", "finish") if name in ("extend", "finish") else (name,)
        kernels = tuple(filter(None, (as_kernel(getattr(self._problem, each)) for each in names)))
        if not kernels:
            through: Any = _combine_in_python if name == "combine" else _cost_in_python
            return through.address(_signature(plan_type, plan_type))
        generations = tuple(each.generation for each in kernels)
        with compile_errors(f"{self._name}.{name}"):
            return _adapted(name, kernels, generations, count, self._data._numba_type_, plan_type)

    def _in_python(self, name: str, *arguments: Any) -> np.ndarray:
        function = getattr(self._problem, name)
        if inspect.ismethod(function) and function.__func__.__code__.co_varnames[:1] == ("data",):
            returned = function.__func__(self._data, *arguments)  # a kernel without its decorator
        else:
            returned = function(*arguments)
        if returned is None:
            raise RunError(f"{self._name}.{name} returned None")
        return np.asarray(returned, float).reshape(-1)

    def __call__(self) -> None:
        """Compiled code calls here."""
        plan = self._plan
        (k, count), answer = plan.request.tolist(), plan.answer
        if k == _COMBINE:
            name, most = "combine", self._objectives + 1
            numbers = self._in_python(name, (plan.fresh_totals if count else plan.totals).copy())
        else:
            name, most = "cost", len(answer)
            numbers = self._in_python(name, k, plan.asked[:count].copy())
        if not self._objectives <= len(numbers) <= most:
            raise RunError(
                f"{self._name}.{name} returned {len(numbers)} number(s), not {self._objectives} to {most}"
            )
        answer[:] = 0.0
        answer[: len(numbers)] = numbers


def _signature(data_type: Any, plan_type: Any) -> Any:
    return SCORE(data_type, plan_type, _WORD, _WORD, _WORD, _WORD)


@fast_kernel
def _cost_in_python(_: Data, plan: Data, items: int, k: int, count: int, out: int) -> Score:
    copy_array(plan.asked, view(items, count, "i"))
    plan.request[0], plan.request[1] = k, count
    call_python(plan.callback)
    copy_array(view(out, len(plan.answer), "r"), plan.answer)
    return 0.0, 0.0


@fast_kernel
def _combine_in_python(_: Data, plan: Data, items: int, is_fresh: int, count: int, out: int) -> Score:
    plan.request[0], plan.request[1] = _COMBINE, is_fresh
    call_python(plan.callback)
    copy_array(view(out, len(plan.result), "r"), plan.answer)
    return 0.0, 0.0


@cache
def _adapted(
    name: str, kernels: tuple[Kernel, ...], generations: object, last: int, data_type: Any, plan_type: Any
) -> int:
    _adapters.append(Kernel(_adapter(name, kernels[0], kernels[-1], last), fast=True))
    return _adapters[-1].address(_signature(data_type, plan_type))


def _adapter(name: str, function: Kernel, closing: Kernel, last: int) -> Callable[..., Score]:
    def cost(data: Data, plan: Data, items: int, k: int, count: int, out: int) -> Score:
        write_values(view(out, last + 1, "r"), function(data, k, view(items, count, "i")), last)
        return 0.0, 0.0

    def combine(data: Data, plan: Data, items: int, is_fresh: int, count: int, out: int) -> Score:
        totals = plan.fresh_totals if is_fresh else plan.totals
        write_values(view(out, last + 1, "r"), function(data, totals), last)
        return 0.0, 0.0

    def finish(data: Data, plan: Data, items: int, k: int, count: int, out: int) -> Score:
        state = plan.state
        state[:] = 0.0
        for item in view(items, count, "i"):
            function(data, k, state, item)
        write_values(view(out, last + 1, "r"), closing(data, k, state), last)
        return 0.0, 0.0

    def extend(data: Data, plan: Data, items: int, k: int, count: int, out: int) -> Score:
        """From the state after the longest prefix that the working list has too."""
        given, state, same = view(items, count, "i"), plan.state, 0
        held, most = plan.pool[plan.start[k] :], min(count, plan.size[k])
        while same < most and given[same] == held[same]:
            same += 1
        for cell in range(len(state)):
            state[cell] = plan.states[given[same - 1], cell] if same else 0.0
        for item in given[same:]:
            function(data, k, state, item)
            if plan.records:
                copy_array(plan.states[item], state)
        write_values(view(out, last + 1, "r"), closing(data, k, state), last)
        return 0.0, 0.0

    return {"cost": cost, "combine": combine, "finish": finish, "extend": extend}[name]
