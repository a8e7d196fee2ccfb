"""`TermProblem`."""

import time
from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np

from ...files.errors import InputError
from ...jit.compiling import as_kernel
from ...jit.data import Data
from ...jit.messages import compile_errors, place_of
from ...model.problem import Problem
from ...search.general_moves import general_widths
from ..lists.space import Lists
from . import any_space, moves, scoring, searching
from .calling import PythonTerm, compiled_term
from .index import count_genes, has_only_integers, make_index, read_terms
from .strays import stray_finder

_FOR_ANY_SPACE = {"load": scoring.load, "delta": any_space.delta, "apply": any_space.apply}
_FOR_INTEGERS = {
    "load": scoring.load,
    "delta": moves.delta,
    "apply": moves.apply,
    "scan": moves.scan,
    "attributes": moves.attributes,
    "improve": searching.improve,
    "perturb": searching.perturb,
    "ruin": searching.ruin,
    "recreate": searching.improve,
}
_STEPS = (*_FOR_INTEGERS, "store", "commit", "revert", "reduce_fleet")
_FIRST_TABLE_CALLS = 2e8, 2e7  # at most, and for each second of the budget
_EXAMINED_AT_ONCE = 2000
_EXAMINING_SECONDS = 0.1


class TermProblem(Problem):
    """A problem whose objective and violation are sums of terms, each of which reads a few genes.

    A subclass sets `space`, `data` and `terms` in `__init__`, and has a kernel `term(data, x, t)` or a plain method
    `term(self, x, t)`. It returns term t's share of the objective, or of the objectives and then of the violation.
    A move scores only the terms that read its genes.

    Attributes
    ----------
    terms
        For each term, the genes that it reads; rows may differ in length. The genes of a `Mixed` space are
        numbered through its parts, from 0.
    """

    revision: ClassVar[int] = 1
    terms: Any = None
    term: Any = None
    pheromone = "positions"
    evaluate: Any = scoring.evaluate

    _scorer = "term"
    _slotted = frozenset({scoring.evaluate, *_FOR_ANY_SPACE.values(), *_FOR_INTEGERS.values()})

    def _complete(self) -> None:
        name, space = type(self).__name__, self.space
        if not callable(self.term):
            raise InputError(f"{name} needs a @kernel term(data, x, t), or a method term(self, x, t)")
        if self.evaluate is not scoring.evaluate:
            raise InputError(
                f"{name} has an evaluate, but a TermProblem's is the sum of its terms; remove it"
            )
        if getattr(self, "noisy", False):
            raise InputError(
                f"{name} is noisy, but a term must repeat its value; write a Problem with evaluate"
            )
        if isinstance(space, Lists):
            raise InputError(
                f"{name} has a {type(space).__name__} space, which has no genes for terms to read"
            )
        self._term_rows = read_terms(self.terms, count_genes(space), f"{name}.terms")
        self._term_indices: dict[bool, Data] = {}
        # An author's own moves know nothing of what ours keep about the terms.
        if space.size == 0 or any(getattr(self, step) is not None for step in _STEPS):
            return
        if has_only_integers(space):
            index = self._term_index(as_kernel(self.term) is not None)
            vars(self).update(_FOR_INTEGERS, moves=(1, space.size, index.singles + index.exchanges))
            self.ruin_operators, self.recreate_operators = (
                searching.RUIN_OPERATORS,
                searching.RECREATE_OPERATORS,
            )
        else:
            widths = general_widths(space.layout)
            vars(self).update(_FOR_ANY_SPACE, moves=(1, len(widths), int(widths.max())))

    def _term_index(self, tabulates: bool) -> Data:
        if tabulates not in self._term_indices:
            self._term_indices[tabulates] = make_index(self._term_rows, self.space, tabulates)
        return self._term_indices[tabulates]

    def _bind(self, data: Data, run: Data, searches: bool) -> Data:
        term = as_kernel(self.term)
        index = self._term_index(term is not None)
        # A cap is no sum of terms, and the first table must leave time for a search.
        affordable = min(_FIRST_TABLE_CALLS[0], _FIRST_TABLE_CALLS[1] * run.budget_seconds)
        if searches and (np.isfinite(run.caps).any() or index.entries.sum() > affordable):
            index = self._term_index(False)
        fields: dict[str, Any] = scoring.new_scoring(index, run, searches)
        if term is None:
            caller = PythonTerm(self.term, self.space, run, fields["out"])
            function, argument = caller.address, caller.request
        else:
            with compile_errors(f"{type(self).__name__}.term", term):
                shape = term.generation, self.space.letters, len(self.objectives)
                caller, argument = None, data
                function = compiled_term(term, *shape, data._numba_type_, run._numba_type_)
        bound = Data(
            **fields,
            function=function,
            argument=argument._address,
            widths=general_widths(run.space),
            kicks=0,
            kicked_at=np.zeros(len(fields["awake"]), np.int64),
        )
        vars(bound)["_caller"] = caller  # compiled code holds only its address
        return bound

    def _misreading(
        self, bound: Data, run: Data, pairs: Iterable[tuple[np.ndarray, np.ndarray]]
    ) -> str | None:
        find, terms, since = stray_finder(bound, run), bound.index.all_terms, None
        # Plain Python is too slow for all terms at once, so each round takes every so many.
        step = 1 if as_kernel(self.term) else 1 + len(terms) // _EXAMINED_AT_ONCE
        for turn, (first, second) in enumerate(pairs):
            if found := find(first, second, terms[turn % step :: step].copy()):
                term, gene = found
                row = f"terms[{term}] names only {self._term_rows.row(term).tolist()!r:.200}"
                fault = f"reads gene {gene} for term {term}, but {row}. Add every gene that a term reads to its row"
                fault = fault if gene >= 0 else f"gives different values for term {term} under the same genes"
                return place_of(self.term).say(f"{type(self).__name__}.term {fault}")
            since = since or time.monotonic()  # the first call may have compiled
            if time.monotonic() > since + _EXAMINING_SECONDS:
                break
        return None


def awake_genes(problem: Problem, bound: Data) -> np.ndarray:
    """For each gene, above 0 while a move of it may gain, as the run keeps it. Empty where that is not known."""
    is_known = problem.scan is moves.scan and not bound.has_caps
    return bound.awake if is_known else np.zeros(0, np.int32)
