import numpy as np

from ..jit.compiling import fast_kernel
from ..jit.data import Data
from ..runs.algorithm import Algorithm
from ..runs.run import Run
from ..search.accounting import evaluate, first_solution, running
from ..search.genes import randomise


@fast_kernel
def _sample(run: Data, data: Data) -> None:
    if run.has_initial:
        first_solution(run, data.genes)
        evaluate(run, data.genes)
    while running(run):
        randomise(run, data.genes)
        run.iterations += 1
        evaluate(run, data.genes)


class RandomSearch(Algorithm):
    """Uniformly random genotypes: the floor that every other algorithm should beat."""

    name = "random"
    finds_fronts = True
    loop = _sample
    _counts_iterations = True

    def prepare(self, run: Run) -> Data:
        return Data(genes=np.zeros(run.space.layout.words, np.int32))
