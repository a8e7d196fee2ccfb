"""Finds a term that reads a gene which its row does not name. Its changes would go unnoticed."""

from collections.abc import Callable

import numpy as np

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...jit.pointers import address_of
from .calling import score_terms


@fast_kernel
def _first_stray(
    data: Data, run: Data, first: np.ndarray, second: np.ndarray, terms: np.ndarray, words: np.ndarray
) -> int:
    """The first term whose value under `first` differs from that under `second` with its own genes from `first`."""
    index, out, mixed = data.index, data.out, data.spare
    for word in range(len(mixed)):
        mixed[word] = second[word]
    for k in range(len(terms)):
        genes = index.term_genes[index.term_starts[terms[k]] : index.term_starts[terms[k] + 1]]
        score_terms(data, run, address_of(first), terms[k : k + 1])
        for column in range(out.shape[1]):
            out[1, column] = out[0, column]
        for gene in genes:
            mixed[words[gene, 0]], mixed[words[gene, 1]] = first[words[gene, 0]], first[words[gene, 1]]
        score_terms(data, run, address_of(mixed), terms[k : k + 1])
        for gene in genes:
            mixed[words[gene, 0]], mixed[words[gene, 1]] = second[words[gene, 0]], second[words[gene, 1]]
        for column in range(out.shape[1]):
            if abs(out[0, column] - out[1, column]) > 1e-9 * abs(out[1, column]) + 1e-12:
                return terms[k]
    return -1


def stray_finder(
    data: Data, run: Data
) -> Callable[[np.ndarray, np.ndarray, np.ndarray], tuple[int, int] | None]:
    """It takes two rows of genes and some terms, and gives a term with a gene that it reads in secret."""
    by_word = data.index.genes_by_word
    held = np.flatnonzero(by_word >= 0)
    # The first and the last word of each gene
    words = np.zeros((len(data.index.listed), 2), np.int64)
    words[by_word[held[::-1]], 0], words[by_word[held], 1] = held[::-1], held

    def find(first: np.ndarray, second: np.ndarray, terms: np.ndarray) -> tuple[int, int] | None:
        term = _first_stray(data, run, first, second, terms, words)
        if term < 0:
            return None
        alone, low, high = np.array([term], np.int32), -1, len(words)
        while high - low > 1:  # how many genes must come from `second`
            middle = (low + high) // 2
            differs = (
                _first_stray(data, run, first, np.where(by_word < middle, second, first), alone, words) >= 0
            )
            low, high = (low, middle) if differs else (middle, high)
        return term, low

    return find
