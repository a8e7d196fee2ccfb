from typing import Any

from ..jit.compiling import fast_kernel
from ..jit.data import Data
from ..model.parameters import AUTO, Parameter
from ..runs.algorithm import Algorithm
from ..runs.run import Run
from ..search.accounting import running
from ..search.working import commit, improves, revert, take_best, working_score
from .operators.descent import DESCENT, go_down, keeps, kick, kick_by_moves, new_descent, settled_descent
from .operators.effort import EFFORT, LEAST_GENERATIONS, depth_for, lower_limit, restore_limit
from .operators.hooks import new_hook
from .operators.trajectory import begin, new_walk, welcome

_FIRST_DEPTHS = 15


@fast_kernel
def _shake(run: Data, data: Data, neighbourhood: int) -> bool:
    """False where the problem's kick was cut off at the depth, so that the search is back at its best solution."""
    if data.by_moves:
        kick_by_moves(run, data.descent, neighbourhood)
        return True
    limit = lower_limit(run, data.depth)
    kick(run, data.descent, neighbourhood)
    is_finished = running(run)
    restore_limit(run, limit)
    if not is_finished:
        data.by_moves = neighbourhood == 1
        take_best(run)
        commit(run)
    return is_finished


@fast_kernel
def _search(run: Data, data: Data) -> None:
    walk, descent, neighbourhood = data.walk, data.descent, 1
    begin(run, walk)
    go_down(run, descent, data.first_depth)
    commit(run)
    while running(run):
        if welcome(run, walk):
            commit(run)
        before = working_score(run)
        if not _shake(run, data, neighbourhood):
            neighbourhood = 1
            continue
        go_down(run, descent, data.depth)
        run.iterations += 1
        gains = improves((run.cost - before[0], run.violation - before[1]), run.cost)
        if keeps(run, data.rule, before, data.ties):
            commit(run)
        else:
            gains = False
            revert(run)
        neighbourhood = 1 if gains or neighbourhood == data.neighbourhoods else neighbourhood + 1


class VariableNeighbourhood(Algorithm):
    """Basic variable neighbourhood search (Mladenović and Hansen, 1997).

    It shakes the solution in the k-th neighbourhood, by the problem's kick of strength k or else by k moves,
    and descends. A gain brings k back to 1, and a failure raises it. A kick that exceeds `depth` is undone and brings
    k back to 1 too; where even the least does, moves take its place.
    `ties`, `drift`, `inversions`, `complex` and `depth` are our departures.
    A subclass may supply `accept`.
    """

    name = "vns"
    loop = _search
    _counts_iterations = True
    _operators = {"accept": ("ties",)}
    _least_iterations = LEAST_GENERATIONS
    parameters = {
        "neighbourhoods": Parameter(
            AUTO,
            "the largest k; auto is the problem's size, from 5 to 30",
            low=1,
            high=10_000,
            log=True,
            tune=(2, 100),
        ),
        "ties": Parameter(True, "keep a new optimum that is just as good"),
        **DESCENT,
        "depth": Parameter(
            AUTO,
            "most evaluations in one descent and in one kick, or 0 for no limit; "
            "the first descent has 15 times as many; auto leaves room for 20 more",
            low=0,
            high=EFFORT["depth"].high,
            tune=False,
        ),
        "warm_start": Parameter(True, "start from the problem's construction", tune=False),
    }

    def prepare(self, run: Run) -> Data:
        descent = new_descent(self, run)
        numbers = {"ties": True} | self.numbers(
            neighbourhoods=min(30, max(5, len(run.state.widths))), depth=depth_for(run, 3 * LEAST_GENERATIONS)
        )
        return Data(
            **{name: numbers[name] for name in VariableNeighbourhood.parameters if name not in DESCENT},
            first_depth=min(_FIRST_DEPTHS * numbers["depth"], 2**60),
            descent=descent,
            by_moves=False,
            rule=new_hook(self, run, "accept"),
            walk=new_walk(run, numbers["warm_start"]),
        )

    def _settled(self, data: Data) -> dict[str, Any]:
        return settled_descent(data.descent)
