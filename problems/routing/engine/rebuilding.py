"""Ruin and recreate, and the removal of vehicles that is built on it."""

import math
from functools import cache
from typing import Any

from metaopt.kernels import Data, fast_kernel, progress, random_integer, random_uniform, running, spend

from .insertion import NO_BLINK, NO_ROUTE, NOWHERE, insertion_kernels, list_open_routes
from .network import Rules, no_surcharge
from .plan import copy_plan, list_absent, mark_absent, refresh, remember, restore
from .ruin import ROUTE, RUIN_SIZE, STRING, close_gaps, reconnect, release, release_some, release_strings

RECREATES = {"greedy": 100.0, "regret": 1.0, "new_route": 3.0}
GREEDY, REGRET, NEW_ROUTE = range(len(RECREATES))
_BLINK_ONE_IN = 100
_REGRET_AMONG = 6


@fast_kernel
def sort_absent(net: Data, plan: Data, run: Data) -> None:
    """By a key drawn at random: none, demand, distance from the depot, window or prize. Ties fall at random."""
    absent, keys = plan.absent, net.sort_keys[random_integer(run, len(net.sort_keys))]
    for k in range(1, plan.absent_count):
        other = random_integer(run, k + 1)
        absent[k], absent[other] = absent[other], absent[k]
    for k in range(1, plan.absent_count):
        customer, place = absent[k], k
        while place > 0 and keys[absent[place - 1]] > keys[customer]:
            absent[place] = absent[place - 1]
            place -= 1
        absent[place] = customer


@cache
def rebuilding_kernels(rules: Rules) -> dict[str, Any]:
    score, worth, cheapest_place, insert, _ = insertion_kernels(rules)
    surcharge, has_surcharge = rules.surcharge, rules.surcharge is not no_surcharge

    @fast_kernel
    def rebuild(data: Data, plan: Data, run: Data, operator: int) -> bool:
        """Take out the released customers, and insert the absent ones. False once the budget is spent."""
        net, absent = data.net, plan.absent
        close_gaps(net, plan)
        reconnect(net, plan, run)
        for k in range(plan.ruined_count if has_surcharge else 0):
            r = plan.ruined[k]
            if plan.size[r]:
                plan.surcharge[r] = surcharge(
                    data.rules, plan.vehicle[r], plan.nodes[r], plan.size[r], math.inf
                )
                if plan.surcharge[r] == math.inf:
                    for p in range(1, plan.size[r] + 1):
                        mark_absent(plan, plan.nodes[r, p])
                    plan.size[r] = 0
                    refresh(net, plan, r, 1)
        plan.just_ruined, plan.ruined_count, plan.scored = plan.ruined_count, 0, 0
        sort_absent(net, plan, run)
        list_open_routes(net, plan)
        for k in range(plan.absent_count):
            if operator == REGRET:  # of the next few, first the one who would lose most in another route
                most = -1.0
                for other in range(k, min(k + _REGRET_AMONG, plan.absent_count)):
                    c = absent[other]
                    if net.leads[c]:
                        limit = worth(data, plan, c)
                        place = cheapest_place(data, plan, c, limit, NO_BLINK, NO_ROUTE)
                        if place[2] != NOWHERE:
                            regret = cheapest_place(data, plan, c, limit, NO_BLINK, place[1])[0] - place[0]
                            if regret > most:
                                absent[k], absent[other], most = c, absent[k], regret
            c = absent[k]
            if not net.leads[c]:
                continue
            place = (0.0, 0, NOWHERE, NOWHERE)
            if operator == NEW_ROUTE:  # a route seldom pays for its first customer alone
                count, plan.open_count, operator = plan.open_count, 0, GREEDY
                place = cheapest_place(data, plan, c, data.fleet_weight or math.inf, NO_BLINK, NO_ROUTE)
                plan.open_count = count
            if place[2] == NOWHERE:
                blink = random_integer(run, _BLINK_ONE_IN)
                place = cheapest_place(data, plan, c, worth(data, plan, c), blink, NO_ROUTE)
            if place[2] != NOWHERE:
                insert(data, plan, c, place)
        list_absent(plan)
        return spend(run, max(plan.scored, 1))

    @fast_kernel(inline=True)
    def ruin(data: Data, x: Any, run: Data, operator: int, size: int) -> None:
        plan = data.plan
        plan.cost_before, plan.violation_before = score(data, plan)
        release_some(data.net, plan, run, operator, size)

    @fast_kernel(inline=True)
    def recreate(data: Data, x: Any, run: Data, operator: int) -> tuple[float, float]:
        plan = data.plan
        rebuild(data, plan, run, operator)
        cost, violation = score(data, plan)
        return data.net.sign * (cost - plan.cost_before), violation - plan.violation_before

    @fast_kernel(inline=True)
    def perturb(data: Data, x: Any, run: Data, strength: int) -> tuple[float, float]:
        # A route that spends its time on a few far prizes has to go whole, and be started elsewhere.
        if data.net.has_prizes and random_integer(run, 4) == 0:
            ruin(data, x, run, ROUTE, 0)
            return recreate(data, x, run, NEW_ROUTE)
        ruin(data, x, run, STRING, 8 + 2 * strength)
        return recreate(data, x, run, GREEDY)

    @fast_kernel
    def reduce_fleet(data: Data, x: Any, run: Data, until: float) -> tuple[float, float]:
        """Find room for absent customers, first for those most often left out; if none is absent, give up a route.

        After Christiaens and Vanden Berghe (2020). It works on the trial plan, and returns at its first success.
        """
        net, trial, absences = data.net, data.trial, data.absences
        before = best = score(data, data.plan)
        copy_plan(net, trial, data.plan)
        while running(run) and progress(run) < until:
            now = score(data, trial)
            if now[1] < best[1] or (now[1] == best[1] and now[0] < best[0]):
                best = now
                copy_plan(net, data.plan, trial)
                if now[1] == 0.0:
                    break
            if now[1] == 0.0:
                if data.fleet_weight == 0.0 or trial.routes <= data.fewest_routes:
                    break
                trial.most_routes, easiest, least = trial.routes - 1, 0, math.inf
                for r in range(trial.top):
                    total = 0.0
                    for p in range(1, trial.size[r] + 1):
                        total += absences[trial.nodes[r, p]]
                    if 0.0 < total < least:
                        easiest, least = r, total
                for p in range(1, trial.size[easiest] + 1):
                    release(net, trial, trial.nodes[easiest, p])
                count, total = net.customers + 1, math.inf
            else:
                remember(trial)
                count, total = trial.absent_count, 0.0
                for k in range(count):
                    total += absences[trial.absent[k]]
                seed = random_integer(run, net.customers)
                if count and random_uniform(run) < 0.5:
                    seed = trial.absent[random_integer(run, count)]
                release_strings(net, trial, run, seed, RUIN_SIZE, 1)
            if not rebuild(data, trial, run, GREEDY):
                break
            for k in range(trial.absent_count):
                total -= absences[trial.absent[k]]
            if trial.absent_count >= count and total <= 0.0:
                restore(net, trial)
            for k in range(trial.absent_count):
                absences[trial.absent[k]] += 1.0
        trial.most_routes = trial.slots
        return best[0] - before[0], best[1] - before[1]

    @fast_kernel(inline=True)
    def commit(data: Data, x: Any) -> None:
        remember(data.plan)

    @fast_kernel(inline=True)
    def revert(data: Data, x: Any) -> None:
        restore(data.net, data.plan)

    kernels = rebuild, ruin, recreate, perturb, reduce_fleet, commit, revert
    return {each.__name__: each for each in kernels}
