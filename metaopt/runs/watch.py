"""A plain Python `evaluate` gets no call outside the budget, so its faults are looked for inside the run."""

import hashlib
import pickle
import random
from typing import Any

import numpy as np

from ..jit.data import Data
from ..jit.messages import place_of
from ..model.problem import Problem
from .faults import CHANGES_X, FLAG, NEGATIVE, NOISE, fields, has_check, is_own, warn, words_used

_WATCHED = 2000  # calls; after them it costs nothing
_WATCHED_CLOSELY = 5
_SEEDING = ("seed", "set_state", "setstate")
_LARGEST_ARRAY = 2**20


class Watch:
    """Sees the first calls of one run, and warns of each fault once."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._calls = problem, 0 if is_own(problem) else _WATCHED
        self._seen: dict[bytes, list[float]] = {}
        self._said: set[str] = set()
        self._draws = 0
        self._at_first: dict[str, bytes] = {}

    def evaluate(self, genes: np.ndarray, *rest: Any) -> Any:
        """`rest` is the stream of a noisy problem."""
        problem = self._problem
        x = problem.space.unpack(genes)
        if self._calls >= _WATCHED:
            return problem.evaluate(x, *rest)
        self._calls += 1
        if self._calls == 1:
            self._at_first = self._attributes()
        is_close = self._calls <= _WATCHED_CLOSELY and not rest
        before, generators = _content(x), self._generators() if is_close else b""
        returned = problem.evaluate(x, *rest)
        # Among real numbers a genotype may never come twice, but a generator shows that it has moved on.
        self._draws += is_close and self._generators() != generators
        if is_close and self._is_drawing() and not any(word in words_used(problem) for word in _SEEDING):
            self._warn(f"draws random numbers. It probably {NOISE}")
        if _content(x) != before:
            self._warn(CHANGES_X, is_settled_by_check=True)
        parts = list(returned) if isinstance(returned, tuple | list) else [returned]
        if len(parts) == len(problem.objectives) + 1 and isinstance(parts[-1], bool | np.bool_):
            self._warn(FLAG, is_settled_by_check=True)
        values = np.asarray(returned, float).ravel().tolist()
        if len(values) == len(problem.objectives) + 1 and values[-1] < -1e-6:
            self._warn(NEGATIVE, is_settled_by_check=True)
        if not rest:
            self._look_for_noise(hashlib.blake2s(before).digest(), values)
        return returned

    def _look_for_noise(self, key: bytes, values: list[float]) -> None:
        first = self._seen.setdefault(key, values)
        if first == values or (len(first) == len(values) and np.allclose(first, values, 1e-9, 1e-12, True)):
            return
        self._calls = _WATCHED
        if not any(NOISE in each for each in self._said):
            changed = [name for name, now in self._attributes().items() if self._at_first.get(name) != now]
            state = f". If not, it keeps something between calls: it changes {', '.join(changed)}"
            self._warn(NOISE + (state if changed and not self._is_drawing() else ""))

    def _is_drawing(self) -> bool:
        return self._draws == _WATCHED_CLOSELY

    def _generators(self) -> bytes:
        own = [each for each in vars(self._problem).values() if _is_generator(each)]
        return pickle.dumps((np.random.get_state(), random.getstate(), own))

    def _attributes(self) -> dict[str, bytes]:
        found = {f"self.{name}": value for name, value in vars(self._problem).items()}
        for path, value in list(found.items()):
            if isinstance(value, Data):
                found |= {each: getattr(holder, name) for each, holder, name in fields(value, path)}
        return {path: _summary(value) for path, value in found.items()}

    def _warn(self, text: str, is_settled_by_check: bool = False) -> None:
        if text not in self._said and not (is_settled_by_check and has_check(self._problem)):
            self._said.add(text)
            warn(f"{type(self._problem).__name__}.evaluate {text}.", place_of(self._problem.evaluate))


def _content(x: Any) -> bytes:
    return x.tobytes() if isinstance(x, np.ndarray) else pickle.dumps(x)


def _summary(value: Any) -> bytes:
    """Enough to see that it has changed, without a cost that the run's clock would feel."""
    if isinstance(value, np.ndarray):
        return value.tobytes() if value.nbytes <= _LARGEST_ARRAY else b""
    if isinstance(value, list | dict | set):
        items = list(value.values() if isinstance(value, dict) else value)[:1000]
        return repr((len(value), [each for each in items if isinstance(each, int | float)])).encode()
    return repr(value).encode() if isinstance(value, int | float | np.number) else b""


def _is_generator(value: Any) -> bool:
    is_pythons = type(value) is random.Random
    return is_pythons or isinstance(value, np.random.Generator | np.random.RandomState)
