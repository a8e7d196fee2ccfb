"""Scoring and making the moves, and local search with them."""

import math
from functools import cache
from typing import Any

from metaopt.kernels import NO_MOVE, Data, better, fast_kernel, note_descent, random_integer, shuffle, spend

from .focus import draw_waiting, relink, settle, skip_settled_routes, wake
from .insertion import insertion_kernels
from .moves import ALONE, KINDS, describe, edges, meets_windows, neighbour, side_cost, write_side
from .network import Rules, no_absence, no_surcharge
from .plan import (
    copy_changes,
    copy_plan,
    free_row,
    is_feasible,
    list_absent,
    mark_absent,
    remember,
    restore,
    set_route,
)
from .rebuilding import GREEDY, rebuilding_kernels
from .ruin import CROSSING, RUIN_SIZE, STRING, close_gaps, release, release_strings
from .shortcuts import NO_SHORTCUT, arc_change

_CROSSING_ONE_IN = 4


@fast_kernel(inline=True)
def attributes(data: Data, x: Any, kind: int, u: int, j: int) -> tuple[int, int, int, int]:
    return edges(data.net, data.plan, kind, u, j)


@cache
def descent_kernels(rules: Rules) -> dict[str, Any]:
    surcharge, absence, score = rules.surcharge, rules.absence, insertion_kernels(rules).score
    fill, rebuild = insertion_kernels(rules).fill, rebuilding_kernels(rules)["rebuild"]
    has_surcharge, has_absence = surcharge is not no_surcharge, absence is not no_absence

    @fast_kernel
    def absence_change(data: Data, comes: int, goes: int) -> tuple[float, float]:
        cost, violation, route_of = 0.0, 0.0, data.plan.route_of
        if has_absence:
            before, r = absence(data.rules, route_of), route_of[max(goes, 0)]
            if comes >= 0:
                route_of[comes] = 0
            if goes >= 0:
                route_of[goes] = -1
            cost, violation = absence(data.rules, route_of)
            if comes >= 0:
                route_of[comes] = -1
            if goes >= 0:
                route_of[goes] = r
            return cost - before[0], violation - before[1]
        for customer, sign in ((comes, -1.0), (goes, 1.0)):
            if customer >= 0 and data.net.prize[customer] < math.inf:
                cost += sign * data.net.prize[customer]
            elif customer >= 0:
                violation += sign
        return cost, violation

    @fast_kernel
    def change_of(data: Data, kind: int, u: int, j: int, most: float) -> tuple[float, float]:
        """A move is forbidden if it breaks a rule, or costs `most` or more and mends nothing."""
        net, plan, forbidden = data.net, data.plan, (0.0, math.inf)
        is_move, comes, goes = describe(net, plan, kind, u, j)
        if not is_move:
            return NO_MOVE, 0.0
        cost, violation = absence_change(data, comes, goes) if max(comes, goes) >= 0 else (0.0, 0.0)
        if violation != 0.0:
            most = math.inf if violation < 0.0 else -math.inf
        for side in range(2):
            r = plan.targets[side]
            if r >= 0:
                cost += side_cost(net, plan, side) - (plan.cost[r] + plan.surcharge[r])
        if cost >= most:
            return forbidden
        for side in range(2 if net.has_windows else 0):
            if plan.targets[side] >= 0 and plan.piece_count[side] and not meets_windows(net, plan, side):
                return forbidden
        for side in range(2 if has_surcharge or net.has_duration or net.paired else 0):
            if plan.targets[side] >= 0 and plan.piece_count[side]:
                vehicle, count = plan.vehicle[plan.targets[side]], write_side(net, plan, side)
                if not is_feasible(net, vehicle, plan.drafts[side], count):
                    return forbidden
                cost += surcharge(data.rules, vehicle, plan.drafts[side], count, most - cost)
                if cost >= most:
                    return forbidden
        return cost, violation

    @fast_kernel(inline=True)
    def quick_change(data: Data, kind: int, u: int, j: int, most: float) -> tuple[float, float]:
        """`change_of`, which most moves need not get as far as."""
        cost = arc_change(data.net, data.plan, kind, u, j)
        if cost == math.inf or (cost >= most and not has_surcharge):
            return 0.0, math.inf
        if cost == NO_SHORTCUT or has_surcharge or data.net.timed:
            return change_of(data, kind, u, j, most)
        return cost, 0.0

    @fast_kernel(inline=True)
    def delta(data: Data, x: Any, kind: int, u: int, j: int) -> tuple[float, float]:
        cost, violation = quick_change(data, kind, u, j, math.inf)
        return cost if cost == NO_MOVE else data.net.sign * cost, violation

    @fast_kernel
    def apply(data: Data, x: Any, kind: int, u: int, j: int) -> None:
        net, plan = data.net, data.plan
        _, _, goes = describe(net, plan, kind, u, j)
        for side in range(2):  # both are written before either route changes
            if plan.targets[side] >= 0:
                plan.piece_count[side] = write_side(net, plan, side)
        for side in range(2):
            r, count, draft = plan.targets[side], plan.piece_count[side], plan.drafts[side]
            if r >= 0:
                vehicle = plan.vehicle[r]
                extra = surcharge(data.rules, vehicle, draft, count, math.inf) if count else 0.0
                set_route(net, plan, free_row(plan) if r == plan.slots else r, vehicle, draft, count, extra)
        list_absent(plan)
        if goes >= 0:
            mark_absent(plan, goes)

    @fast_kernel
    def reinsert_pairs(data: Data, run: Data) -> bool:
        """Take out each route, then each request, and keep a better reinsertion. False at the budget's end."""
        net, trial, best = data.net, data.trial, score(data, data.plan)
        copy_plan(net, trial, data.plan)
        routes, improved, paid, before = trial.top, False, True, best
        for k in range(routes + net.customers):
            remember(trial)
            if k < routes:
                for p in range(1, trial.size[routes - 1 - k] + 1):
                    release(net, trial, trial.nodes[routes - 1 - k, p])
            elif net.leads[data.order[k - routes]]:
                release(net, trial, data.order[k - routes])
            if trial.ruined_count:
                close_gaps(net, trial)
                trial.ruined_count = trial.scored = 0
                fill(data, trial, data.order, False)
                paid, now = spend(run, trial.scored), score(data, trial)
                if paid and (now[1] < best[1] or (now[1] == best[1] and now[0] < best[0] * (1.0 - 1e-12))):
                    best, improved = now, True
                    note_descent(run, net.sign * (now[0] - before[0]), now[1] - before[1])
                else:
                    restore(net, trial)
                if not paid:
                    break
        if improved:
            copy_plan(net, data.plan, trial)
        return paid

    @fast_kernel
    def reinsert_strings(data: Data, run: Data, before: tuple[float, float]) -> None:
        """Ruin and recreate round each waiting customer, keeping what gains. Whom a gain moves waits too."""
        net, plan, trial, focus = data.net, data.plan, data.trial, data.focus
        best = score(data, plan)
        copy_plan(net, trial, plan)
        since = trial.clock
        while focus.waiting_count:
            seed = draw_waiting(focus, run)
            remember(trial)
            crosses = random_integer(run, _CROSSING_ONE_IN) == 0
            trial.ruin_operator = CROSSING if crosses else STRING
            release_strings(net, trial, run, seed, RUIN_SIZE, 1 + crosses)
            paid, now = rebuild(data, trial, run, GREEDY), score(data, trial)
            if not paid or not better((now[0] + 1e-13 * abs(now[0]), now[1]), best):
                restore(net, trial)
                if paid:
                    continue
                break
            best = now
            note_descent(run, net.sign * (now[0] - before[0]), now[1] - before[1])
            for r in trial.touched[: trial.touched_count]:
                for customer in trial.nodes[r, 1 : trial.size[r] + 1]:
                    if relink(net, trial, focus, customer):
                        wake(focus, customer)
        copy_changes(net, plan, trial, since)

    @fast_kernel
    def make_moves(data: Data, x: Any, run: Data, before: tuple[float, float]) -> bool:
        """First improvement. Two customers are tried again only once a route of theirs has changed."""
        net, plan, now = data.net, data.plan, score(data, data.plan)
        least_gain, neighbours = 1e-13 * abs(before[0]) + 1e-12, net.near.shape[1]
        total, excess, improved, paid = now[0] - before[0], now[1] - before[1], True, True
        while improved and paid:
            improved = False
            for u in data.order:
                tried_at, data.tried_at[u] = data.tried_at[u], plan.clock
                for j in range(neighbours + 2 * len(net.count) + 1):
                    r = plan.route_of[u]
                    s = plan.route_of[neighbour(net, plan, u, j)] if j < neighbours else r
                    if s < 0 and j < neighbours:
                        continue
                    if r >= 0 and max(plan.changed_at[r], plan.changed_at[s]) <= tried_at:
                        continue
                    for kind in range(0 if j < neighbours else ALONE, ALONE if j < neighbours else KINDS):
                        partner = j if j < neighbours else j - neighbours
                        cost, violation = quick_change(data, kind, u, partner, -least_gain)
                        if cost != NO_MOVE:
                            paid = spend(run, 1)
                            if paid and violation < math.inf:
                                apply(data, x, kind, u, partner)
                                improved, total, excess = True, total + cost, excess + violation
                                note_descent(run, net.sign * total, excess)
                if not paid:
                    data.tried_at[u] = tried_at
                    break
        return paid

    @fast_kernel
    def improve(data: Data, x: Any, run: Data) -> tuple[float, float]:
        """The moves, then strings taken out and put back, then the moves again; all only where the plan is new."""
        net, plan, focus, before = data.net, data.plan, data.focus, score(data, data.plan)
        shuffle(run, data.order)
        skip_settled_routes(net, plan, focus)
        # The moves take one stop at a time, and so cannot carry a request to another route.
        paid = has_surcharge or not net.paired or reinsert_pairs(data, run)
        for stage in range(2):
            paid = paid and make_moves(data, x, run, before)
            if paid and stage == 0:
                for customer in range(net.customers):
                    if relink(net, plan, focus, customer):
                        wake(focus, customer)
                reinsert_strings(data, run, before)
        if paid:
            settle(net, plan, focus)
        after = score(data, plan)
        return net.sign * (after[0] - before[0]), after[1] - before[1]

    return {"delta": delta, "apply": apply, "improve": improve, "attributes": attributes}
