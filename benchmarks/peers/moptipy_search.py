"""moptipy's EA, annealing or local search on a flow shop, with insertion moves. It runs in moptipy's own environment.

python moptipy_search.py INSTANCE SECONDS SEED OUTPUT ea|sa|rls

SECONDS start once moptipy has been imported and has compiled its operators.
"""

import json
import sys
from pathlib import Path

import numpy as np
from fitness import fitness_of
from moptipy.algorithms.modules.temperature_schedule import ExponentialSchedule
from moptipy.algorithms.so.ea import EA
from moptipy.algorithms.so.rls import RLS
from moptipy.algorithms.so.simulated_annealing import SimulatedAnnealing
from moptipy.api.execution import Execution
from moptipy.api.objective import Objective
from moptipy.operators.permutations.op0_shuffle import Op0Shuffle
from moptipy.operators.permutations.op1_insert1 import Op1Insert1
from moptipy.operators.permutations.op2_ox2 import Op2OrderBased
from moptipy.spaces.permutations import Permutations

# The first and last temperature, as shares of the mean processing time; they are those of our own flow shop.
TEMPERATURES = 0.1, 0.025
TRIAL = 10_000  # evaluations, where no seconds are given


def search(times: np.ndarray, kind: str, seconds: float, seed: int, rate: float) -> tuple[list[int], float]:
    """The best order, and the evaluations a second. Annealing cools over `rate` evaluations a second."""
    fitness = fitness_of(times)

    class Makespan(Objective):
        def evaluate(self, x: np.ndarray) -> int:
            return fitness(x)

    space = Permutations.standard(times.shape[1])
    start, move = Op0Shuffle(space), Op1Insert1()
    first, last = (float(share * times.mean()) for share in TEMPERATURES)
    algorithm = {
        "ea": EA(start, move, Op2OrderBased(space), 32, 32, 0.25),
        "sa": SimulatedAnnealing(
            start, move, ExponentialSchedule(first, 1 - (last / first) ** (1 / (rate * seconds or TRIAL)))
        ),
        "rls": RLS(start, move),
    }[kind]
    execution = Execution().set_solution_space(space).set_objective(Makespan()).set_algorithm(algorithm)
    execution = (
        execution.set_max_time_millis(int(1000 * seconds)) if seconds else execution.set_max_fes(TRIAL)
    )
    with execution.set_rand_seed(seed).execute() as process:
        best = space.create()
        process.get_copy_of_best_x(best)
        return best.tolist(), 1000 * process.get_consumed_fes() / max(process.get_consumed_time_millis(), 1)


def main(instance: str, seconds: str, seed: str, output: str, kind: str) -> None:
    times, rate = np.loadtxt(instance, np.int64, skiprows=1, ndmin=2), 1e5
    for _ in range(2):  # the first compiles, and the second tells the rate
        rate = search(times, kind, 0, 0, rate)[1]
    order = search(times, kind, float(seconds), int(seed), rate)[0]
    Path(output).write_text(json.dumps([job + 1 for job in order]))


if __name__ == "__main__":
    main(*sys.argv[1:])
