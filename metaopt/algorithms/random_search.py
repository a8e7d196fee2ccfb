import numpy as np

from ..core.accounting import evaluate, first_solution, running
from ..core.algorithm import Algorithm
from ..core.compiling import fast_kernel
from ..core.data import Data
from ..core.genes import randomise
from ..core.run import Run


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
