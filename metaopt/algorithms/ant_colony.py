from typing import Any

from ..jit.data import Data
from ..model.parameters import AUTO, Parameter
from ..runs.algorithm import Algorithm
from ..runs.run import Run
from .operators.colony import forage, is_guided, new_colony
from .operators.differences import may_have_ridges
from .operators.effort import EFFORT, LEAST_GENERATIONS, afford
from .operators.pheromone import DEPOSITS, VARIANTS
from .operators.probing import FEATURES, what_matters
from .operators.stagnation import NEVER

_SWITCH = (AUTO, True, False)
_SLOW_ITERATIONS = 400  # what trails need to converge at the usual evaporation, and then to be of use
_MAX_MIN, _COLONY_SYSTEM = {"variant": ("mmas",)}, {"variant": ("acs",)}


class AntColony(Algorithm):
    """MAX-MIN Ant System (Stützle and Hoos, 2000), Ant System (Dorigo, Maniezzo and Colorni, 1996) and Ant
    Colony System (Dorigo and Gambardella, 1997).

    Each of our departures is a parameter, and with `textbook` every auto takes the published value, given in
    brackets below, and there is no local search. Ants walk one after another. Integer genes have a trail for each
    value, and reals the archive of Socha and Dorigo (2008), without their rotation. Less violation ranks before
    less cost, and in Ant System only the ants of least violation deposit 1 / cost.

    In two cases MAX-MIN without reals is *quick*, with trails that follow the best solution at once: with local
    search, if the budget covers fewer than 400 iterations; and without, on positions that have no desirability,
    where mixing several orders would spoil them all.
    """

    name = "aco"
    revision = 2
    loop = forage
    _counts_iterations = True
    parameters = {
        "variant": Parameter("mmas", "MAX-MIN, Ant System or Ant Colony System", choices=VARIANTS),
        "textbook": Parameter(False, "the published algorithm, with nothing added", tune=False),
        "ants": Parameter(
            AUTO,
            "ants in an iteration; auto is 10 with local search, else 20 or if quick 5, or what the budget covers "
            "(one for each gene, 10 in acs, 2 on reals alone)",
            low=1,
            high=10_000,
            log=True,
            tune=(3, 100),
        ),
        "alpha": Parameter(1.0, "power of the trail", low=0.0, high=10.0, tune=(0.5, 3.0)),
        "beta": Parameter(
            AUTO,
            "power of the desirability; auto is 2 (5 in as, else 2)",
            low=0.0,
            high=20.0,
            tune=(0.0, 8.0),
        ),
        "evaporation": Parameter(
            AUTO,
            "share of a trail lost in an iteration; auto is 0.2, if quick 0.8 (0.02 in mmas, 0.5 in as, 0.1 in acs)",
            low=1e-4,
            high=1.0,
            log=True,
            tune=(0.01, 0.8),
        ),
        "deposit": Parameter(
            AUTO,
            "rank keeps trails between 0 and 1 (Blum and Dorigo, 2004) and suits any cost; inverse-cost has the "
            "published deposits, first trails and limits, and gives way to rank at the first cost that is not "
            "positive; auto is rank (inverse-cost)",
            choices=(*DEPOSITS, AUTO),
        ),
        "p_best": Parameter(
            AUTO,
            "chance that a converged colony rebuilds its best solution, which sets the least trail; "
            "auto is 0.2, if quick 0.1 (0.05)",
            low=1e-6,
            high=0.99,
            log=True,
            tune=(0.001, 0.8),
            when=_MAX_MIN,
        ),
        "global_best_period": Parameter(
            AUTO,
            "every so many iterations the best so far deposits, not the iteration's best; "
            "auto is 2, if quick 1 (0: never)",
            low=0,
            high=10**6,
            tune=(1, 10),
            when=_MAX_MIN,
        ),
        "exploitation": Parameter(
            0.9, "chance of taking the best choice (q0)", low=0.0, high=1.0, when=_COLONY_SYSTEM
        ),
        "local_decay": Parameter(
            0.1,
            "share of the way back to its first value that a trail goes when an ant passes",
            low=1e-4,
            high=1.0,
            log=True,
            tune=(0.005, 0.5),
            when=_COLONY_SYSTEM,
        ),
        "trail": Parameter(
            AUTO,
            "what a permutation's pheromone lies on; auto is the problem's `pheromone`, or what a probe finds "
            "(no probe: successors)",
            choices=(*FEATURES, AUTO),
        ),
        "random_start": Parameter(
            AUTO,
            "with trails on successors, the order is a closed tour that starts anywhere; else its first item has "
            "a trail too; auto is false (true where there is a desirability)",
            choices=_SWITCH,
            tune=False,
        ),
        "candidates": Parameter(
            AUTO,
            "length of a candidate list, where there are neighbours or a desirability; once these and the "
            "rewarded choices are taken, an ant takes the most desirable item; auto is 15 (all)",
            low=1,
            high=10**6,
            log=True,
            tune=(4, 40),
        ),
        "rewarded": Parameter(
            AUTO,
            "choices in a decision, beside the candidates, that keep a trail of their own; the weakest is "
            "forgotten; auto is 4 beside candidates, else 24 (all, up to 1000 values of an integer)",
            low=1,
            high=10**6,
            tune=False,
        ),
        "copy_best": Parameter(
            AUTO,
            "without candidates, an ant whose rewarded choices are all taken takes the first free item of the "
            "best solution, not a random one; auto is true (false)",
            choices=_SWITCH,
        ),
        "integer_steps": Parameter(
            AUTO,
            "about one integer of a wide range in each ant is moved to a value nearby; auto is true (false)",
            choices=_SWITCH,
            tune=False,
        ),
        "archive": Parameter(
            AUTO,
            "solutions kept for real genes; auto is twice the ants, from 10 to 40 (50)",
            low=2,
            high=10_000,
            log=True,
            tune=(5, 150),
        ),
        "locality": Parameter(
            0.1, "how far down the archive guides are drawn (q)", low=1e-4, high=1.0, log=True
        ),
        "spread": Parameter(
            0.85, "width of the sampling round a guide (xi)", low=0.01, high=5.0, tune=(0.3, 1.5)
        ),
        "correlation": Parameter(
            AUTO,
            "share of ants that draw reals and ordered integers together, with the archive's covariance; "
            "auto is 0.5 where there are reals (0)",
            low=0.0,
            high=1.0,
        ),
        "patience": Parameter(
            AUTO,
            "iterations without a better ant before the trails are reset; auto is 200 with local search, "
            "else 1000, if quick at least 40 for each gene (never)",
            low=1,
            high=NEVER,
            log=True,
            tune=(20, 2000),
        ),
        "warm_start": Parameter(
            AUTO,
            "the problem's construction is the first best solution; auto is true (false)",
            choices=_SWITCH,
            tune=False,
        ),
        **EFFORT,
    }

    def prepare(self, run: Run) -> Data:
        textbook, trail = self.params["textbook"], self.params["trail"]
        if trail == AUTO:
            trail = what_matters(run, self.params["black_box"], may_probe=not textbook)
        guided = is_guided(run, self.numbers(trail=trail))
        automatic = self._published(run, guided) if textbook else self._ours(run, guided, trail)
        numbers = self.numbers(trail=trail, **automatic)
        if self.params["variant"] != "acs":
            numbers["exploitation"] = 0.0
        return new_colony(run, numbers)

    def _published(self, run: Run, guided: bool) -> dict[str, Any]:
        variant, space = self.params["variant"], run.space.layout
        decisions, self._least_iterations = space.size - space.real_count, LEAST_GENERATIONS
        return {
            "ants": 2 if decisions == 0 else 10 if variant == "acs" else min(decisions, 10_000),
            "beta": 5.0 if variant == "as" else 2.0,
            "evaporation": {"mmas": 0.02, "as": 0.5, "acs": 0.1}[variant],
            "deposit": "inverse-cost",
            "p_best": 0.05,
            "global_best_period": 0,
            "random_start": guided,
            "candidates": max(1, space.order_size),
            "rewarded": max(space.order_size, 1000),
            "copy_best": False,
            "integer_steps": False,
            "archive": 50,
            "correlation": 0.0,
            "patience": NEVER,
            "warm_start": False,
            "local_search": False,
            "depth": 0,
        }

    def _ours(self, run: Run, guided: bool, trail: str) -> dict[str, Any]:
        warm, space = self.params["warm_start"] is not False, run.space.layout
        may_hurry = self.params["variant"] == "mmas" and not space.real_count
        quick = may_hurry and space.order_size > 0 and trail == "positions" and not guided
        usual = 5 if quick else 20
        effort = afford(self, run, "ants", usual=usual, memetic=10, least=3, aimed=200, warm=warm)
        if effort["local_search"]:
            quick = may_hurry and effort["generations"] < _SLOW_ITERATIONS
        return {
            **effort,
            "beta": 2.0,
            "evaporation": 0.8 if quick else 0.2,
            "deposit": "rank",
            "p_best": 0.1 if quick else 0.2,
            "global_best_period": 1 if quick else 2,
            "random_start": False,
            "candidates": 15,
            "rewarded": 4 if guided else 24,
            "copy_best": True,
            "integer_steps": True,
            "archive": min(40, max(10, 2 * effort["ants"])),
            "correlation": 0.5 if may_have_ridges(run) else 0.0,
            "patience": 200 if effort["local_search"] else max(1000, 40 * space.size * quick),
            "warm_start": True,
        }

    def _settled(self, data: Data) -> dict[str, Any]:
        return {"deposit": DEPOSITS[data.deposit]}

    def _resolved(self) -> dict[str, Any]:
        # A deposit by inverse cost that was asked for may have given way, too.
        return super()._resolved() | {"deposit": self._automatic.get("deposit", self.params["deposit"])}
