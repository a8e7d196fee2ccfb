# A new crossover against the built-in one, from file to report: `python cycle_crossover.py`.
import metaopt
from metaopt.kernels import random_integer


class Cycle(metaopt.Genetic):
    @metaopt.kernel
    def crossover(data, first, second, child, run):
        """One cycle of positions comes from the second parent (Oliver, Smith and Holland, 1987)."""
        places, k = first.argsort(), random_integer(run, len(child))
        while child[k] != second[k]:
            child[k], k = second[k], places[second[k]]


if __name__ == "__main__":
    problems = [{"name": "qap", "instances": [f"random:n=30,seed={k}" for k in range(8)]}]
    rivals = [{"name": each, "params": {"replacement": "generational"}} for each in (Cycle, "ga")]
    budget = {"evaluations": 1_000_000}
    metaopt.sweep({"problems": problems, "algorithms": rivals, "seeds": 5, "budget": budget}, "cycle")
    print(metaopt.compare("cycle", out="cycle-report").verdict)
