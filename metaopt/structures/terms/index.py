"""Which terms read which genes, checked and laid out for the kernels."""

from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ...files.errors import InputError
from ...jit.data import Data
from ...model.spaces import Integer, Real, Space

STEPS = 32
"""How many values a gene tries at a time, where it has too many to try them all."""
_MOST_CHOICES = 512
_MOST_CELLS = 2**23
_LEAST_FOR_EXCHANGES = 4  # genes in a term: capacities and counts, which no single change keeps
_FORM = "it must have a row for each term, holding the numbers of the genes that the term reads"


class Rows(NamedTuple):
    """Row k is `members[starts[k] : starts[k + 1]]`."""

    starts: np.ndarray
    members: np.ndarray

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.starts)

    @property
    def owners(self) -> np.ndarray:
        """The row of each member."""
        return np.repeat(np.arange(len(self.starts) - 1, dtype=np.int32), self.lengths)

    def row(self, k: int) -> np.ndarray:
        return self.members[self.starts[k] : self.starts[k + 1]]


def _starts(lengths: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)


def read_terms(terms: Any, gene_count: int, name: str) -> Rows:
    """For each term its genes, each once. `name` is that of the attribute, for messages."""
    if not isinstance(terms, Iterable) or isinstance(terms, str | bytes | Mapping):
        raise InputError(f"{name} is {terms!r:.60}, but {_FORM}")
    terms = terms.to_numpy() if hasattr(terms, "to_numpy") else terms
    if isinstance(terms, np.ndarray) and terms.ndim == 2 and terms.dtype != object:
        given = Rows(_starts(np.full(len(terms), terms.shape[1])), terms.reshape(-1))
    else:
        rows = [_row(row, f"{name}[{k}]") for k, row in enumerate(terms)]
        members = np.fromiter(chain.from_iterable(rows), object)
        given = Rows(_starts(np.array([len(row) for row in rows], np.int64)), members)
    genes, owners = _numbers(given, name), given.owners
    wrong = ~((genes >= 0) & (genes < gene_count) & (genes == np.floor(genes)))
    if wrong.any():
        gene = genes[wrong.argmax()]
        advice = {gene_count: "; count from 0", -1: "; rows need no padding, since they may differ in length"}
        known = f"the genes are 0 to {gene_count - 1}" if gene_count else "the space has no genes"
        raise InputError(
            f"{name}[{owners[wrong.argmax()]}] names gene {gene:.10g}, but {known}{advice.get(gene, '')}"
        )
    keys = np.unique(owners.astype(np.int64) * gene_count + genes.astype(np.int64))
    owners, genes = np.divmod(keys, max(gene_count, 1))
    return Rows(_starts(np.bincount(owners, minlength=len(given.lengths))), genes.astype(np.int32))


def _row(row: Any, name: str) -> list[Any]:
    if not isinstance(row, Iterable) or isinstance(row, str | bytes):
        raise InputError(
            f"{name} is {row!r:.60}, not a row of genes; a term that reads one gene is written [gene]"
        )
    return row.tolist() if isinstance(row, np.ndarray) and row.ndim else list(row)


def _numbers(given: Rows, name: str) -> np.ndarray:
    members = given.members
    for kind in set(map(type, members)) if members.dtype == object else {members.dtype.type}:
        if len(members) and (
            issubclass(kind, bool) or not issubclass(kind, int | float | np.integer | np.floating)
        ):
            k = next(k for k, member in enumerate(members) if type(member) is kind)
            advice = "; np.flatnonzero turns flags into numbers" if issubclass(kind, bool | np.bool_) else ""
            raise InputError(f"{name}[{given.owners[k]}] holds {members[k]!r:.40}, but {_FORM}{advice}")
    return members.astype(float)


def genes_by_word(space: Space) -> np.ndarray:
    """For each word of a row, the gene that it is part of, or -1. Genes are numbered through a mix's parts."""
    genes, first = np.full(space.layout.words, -1, np.int32), 0
    for part, (offset, length) in zip(space.parts, space.layout.parts.tolist()):
        own = np.repeat(np.arange(first, first + length), 2 if isinstance(part, Real) else 1)
        genes[offset // 4 :][: len(own)], first = own, first + length
    return genes


def count_genes(space: Space) -> int:
    return int(space.layout.parts[:, 1].sum())


def has_only_integers(space: Space) -> bool:
    """Then gene k is word k, and a move gives genes new values."""
    return all(isinstance(part, Integer) for part in space.parts)


def make_index(terms: Rows, space: Space, tabulates: bool) -> Data:
    """With `tabulates`, terms of two genes that have few values go into the table, and others are *direct*."""
    layout, count = space.layout, count_genes(space)
    sizes = listed = np.zeros(count, np.int64)
    if has_only_integers(space):
        sizes = layout.integer_high - layout.integer_low + 1
        listed = np.where(sizes <= np.where(layout.ordered, STEPS + 1, _MOST_CHOICES), sizes, 0)
    cells = listed if listed.sum() <= _MOST_CELLS else 0 * listed
    owners, genes, lengths = terms.owners, terms.members, terms.lengths
    is_pair = tabulates & (lengths == 2) & (np.bincount(owners, cells[genes] > 0, len(lengths)) == 2)
    paired, direct = np.flatnonzero(is_pair[owners]), np.flatnonzero(~is_pair[owners])
    others = genes[paired].reshape(-1, 2)[:, ::-1].reshape(-1)
    by_gene = np.argsort(genes[paired], kind="stable")
    is_long = lengths[owners[direct]] >= _LEAST_FOR_EXCHANGES
    long_first = direct[np.lexsort((~is_long, genes[direct]))]
    entries = np.bincount(genes[paired], cells[others], count).astype(np.int64)
    singles = int(np.where(listed > 0, listed - 1, STEPS).max(initial=1))
    return Data(
        term_starts=terms.starts,
        term_genes=genes,
        all_terms=np.arange(len(lengths), dtype=np.int32),
        direct=np.flatnonzero(~is_pair).astype(np.int32),
        direct_starts=_starts(np.bincount(genes[direct], minlength=count)),
        direct_terms=owners[long_first],
        long_counts=np.bincount(genes[direct][is_long], minlength=count).astype(np.int64),
        pair_starts=_starts(np.bincount(genes[paired], minlength=count)),
        pair_terms=owners[paired][by_gene],
        pair_genes=others[by_gene],
        genes_by_word=genes_by_word(space),
        listed=listed,  # how many values a gene has, if its moves go through them all; else 0
        cell_starts=_starts(cells),
        entries=entries,  # the most that one value of a gene adds to the table
        singles=singles,
        exchanges=4 + singles // 2 if is_long.any() else 0,
    )
