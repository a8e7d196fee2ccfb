"""The general moves of a space, scored by the terms of the genes that they change."""

from ...jit.compiling import fast_kernel
from ...jit.data import Data
from ...jit.pointers import address_of, copy_array
from ...model.problem import NO_MOVE
from ...search.general_moves import move_genes
from ...search.slots import Score, settle
from ...search.working import renew_moves
from .scoring import collect, collected_change, end_move, load, start_collection


@fast_kernel
def delta(data: Data, run: Data, genes: int, kind: int, i: int, j: int) -> Score:
    moved, held = run.candidate, data.genes
    copy_array(moved, held)
    if j >= data.widths[i] or not move_genes(run, moved, i, j):
        return NO_MOVE, 0.0
    settle(run, address_of(moved))
    start_collection(data)
    for word in range(len(held)):
        if moved[word] != held[word] and data.index.genes_by_word[word] >= 0:
            collect(data, data.index.genes_by_word[word])
    return collected_change(data, run, address_of(moved))


@fast_kernel
def apply(data: Data, run: Data, genes: int, kind: int, i: int, j: int) -> Score:
    move_genes(run, run.working, i, j)
    settle(run, genes)
    renew_moves(run)
    load(data, run, genes, 0, 0, 0)
    end_move(data, run)
    return 0.0, 0.0
