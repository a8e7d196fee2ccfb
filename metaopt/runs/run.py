"""One run, as an algorithm sees it from Python."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..files.errors import RunError
from ..jit.compiling import fast_kernel
from ..jit.data import Data, fresh_copy
from ..jit.pointers import clock
from ..model.budget import Budget
from ..model.goal import Goal
from ..model.problem import Problem
from ..search import slots
from ..search.accounting import (
    EXCHANGE,
    PYTHON_EVALUATION,
    evaluate,
    first_solution,
    read_objectives,
    rescore,
    running,
)
from ..search.binding import fill_slots, own_kernels
from ..search.late_slots import LateSlots
from ..search.scenarios import is_noisy
from ..search.state import new_state
from .watch import Watch


class Subject(Protocol):
    """What a run needs of its `Task`."""

    problem: Problem
    goal: Goal

    def interpret(self, costs: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]: ...


class BudgetSpent(BaseException):
    """Ends a Python algorithm wherever it is. It is no `Exception`, so that no library swallows it."""


class Scores(NamedTuple):
    """One entry for each genotype. Less is better throughout: maximised objectives are negated."""

    cost: np.ndarray
    violation: np.ndarray
    objectives: np.ndarray
    """A column for each objective of the front; for one objective, the cost."""


class Exchange(Protocol):
    """An island's link to its ring."""

    rounds: int

    def trade(self, round_number: int, genes: np.ndarray) -> np.ndarray | None: ...


Progress = Callable[[float, float | None], object]
"""Gets the share of the budget spent and the best feasible objective. Returning True ends the run early."""


@fast_kernel
def _evaluate_rows(run: Data, rows: np.ndarray, scores: np.ndarray) -> int:
    for k in range(len(rows)):
        if not running(run):
            return k
        scores[k, 0], scores[k, 1] = evaluate(run, rows[k])
        read_objectives(run, scores[k, 2:])
    return len(rows)


class Run:
    """Owns the budget, the random state, the best solution and the trace.

    Attributes
    ----------
    space
        The problem's space.
    state
        What a compiled loop takes as `run`.
    """

    def __init__(
        self,
        task: Subject,
        budget: Budget,
        stream: int,
        black_box: bool = False,
        progress: Progress | None = None,
        exchange: Exchange | None = None,
        *,
        _on_demand: bool = False,
    ) -> None:
        self.problem, self.space = task.problem, task.problem.space
        self._task, self._stream, self._progress, self._exchange = task, stream, progress, exchange
        self._kernels = own_kernels(self.problem, black_box, task.goal.is_default)
        self._watch = Watch(self.problem)
        self._data = fresh_copy(self.problem.data)
        self._kept: list[Data] = []  # compiled code knows these by their addresses alone
        self._rounds_done, self._seconds = 0, budget.seconds or np.inf
        self._is_noisy, self._share_shown = is_noisy(self.problem), 1.0
        self._race: Data | None = None
        self.state = new_state(self.problem, task.goal, budget, stream, "delta" in self._kernels)
        self._late = LateSlots(self.state)
        self._bound = fill_slots(self.problem, self._kernels, self._data, self.state, self._late)
        if not _on_demand:
            self._late.compile()
        self.state.callback = id(self)
        self.state.start = clock()
        if exchange:
            self.state.next_exchange = 1 / (exchange.rounds + 1)

    @cached_property
    def random(self) -> np.random.Generator:
        """The run's random numbers, for Python code."""
        return np.random.default_rng(self._stream)

    @property
    def running(self) -> bool:
        """Whether budget is left."""
        return self.state.evaluations < self.state.limit

    @property
    def progress(self) -> float:
        """The share of the budget that is spent."""
        state = self.state
        return min(1.0, max(state.evaluations / state.budget_evaluations, state.elapsed / self._seconds))

    @property
    def iterations(self) -> int:
        """A search that adds to this has the count in its result."""
        return self.state.iterations

    @iterations.setter
    def iterations(self, count: int) -> None:
        self.state.iterations = count

    @property
    def objective_count(self) -> int:
        """How many objectives the search has: 1 unless it is for a front."""
        return len(self._task.goal.reported)

    def has(self, kernel: str) -> bool:
        """Whether this run uses the problem's own kernel of that name."""
        return kernel in self._kernels

    def new_genes(self) -> np.ndarray:
        """A row in which a compiled loop can hold one genotype."""
        return np.zeros(self.space.layout.words, np.int32)

    def first_solution(self) -> Any:
        """The user's initial solution the first time; else the problem's construction; else a random one."""
        genes = self.new_genes()
        first_solution(self.state, genes)
        return self.space.unpack(genes)

    def evaluate(self, genotypes: Iterable[Any]) -> Scores:
        """Score a batch. When the budget ends within it, the search ends there."""
        rows = np.array([self.space.pack(genotype) for genotype in genotypes], np.int32)
        scores = np.zeros((len(rows), 2 + len(self.state.chosen)))
        if not self.running or (len(rows) and _evaluate_rows(self.state, rows, scores) < len(rows)):
            raise BudgetSpent
        return Scores(
            scores[:, 0], scores[:, 1], scores[:, 2:] if self.state.is_front else scores[:, :1].copy()
        )

    def _rescore(self, genes: np.ndarray) -> tuple[tuple[float, float], np.ndarray]:
        """The score, and the objectives followed by the violation, outside the budget."""
        return rescore(self.state, genes), self.state.values.copy()

    def _kernels_used(self) -> list[str]:
        table = self.state.slots.reshape(-1, slots.WIDTH)
        used = table[:, slots.IS_OWN] & table[:, slots.WAS_USED]
        return [name for name, flag in zip(slots.NAMES, used) if flag and name != "evaluate"]

    def __call__(self) -> None:
        """Compiled code calls here."""
        state = self.state
        if state.request == PYTHON_EVALUATION:
            self._evaluate_in_python()
        elif state.request == EXCHANGE and self._exchange:
            self._rounds_done += 1
            is_last = self._rounds_done == self._exchange.rounds
            state.next_exchange = np.inf if is_last else (self._rounds_done + 1) / (self._exchange.rounds + 1)
            if (genes := self._exchange.trade(self._rounds_done, state.best.copy())) is not None:
                state.immigrant[:], state.has_immigrant = genes, True
        elif self._progress:
            wants_end = self._progress(self._share_shown * self.progress, self._best_objective()) is True
            if wants_end and state.trace_size:
                state.limit, state.next_heartbeat = state.evaluations, np.inf

    def _best_objective(self) -> float | None:
        cost, race = self.state.best_cost, self._race
        if self.state.best_violation > 0 or (race and not race.later_count):
            return None
        return float(
            self._task.interpret(np.array([race.later_total / race.later_count if race else cost]))[0][0]
        )

    def _evaluate_in_python(self) -> None:
        values = self.state.values
        stream = [np.random.default_rng(self.state.scenario)] if self._is_noisy else []
        returned = self._watch.evaluate(self.state.asked, *stream)
        numbers = np.asarray(returned, float).reshape(-1)
        if returned is None or len(values) - len(numbers) not in (0, 1):
            raise RunError(
                f"evaluate must return {len(values) - 1} objective(s) and optionally a violation, not {returned!r:.60}"
            )
        values[-1] = 0.0
        values[: len(numbers)] = numbers
