"""The selective route exchange crossover, SREX (Nagata and Kobayashi, 2010)."""

from functools import cache
from typing import Any

import numpy as np

from metaopt.kernels import Data, fast_kernel, random_integer, random_uniform

from .focus import settle
from .network import Rules
from .plan import copy_plan, free_row, has_vehicle, list_absent, set_route
from .rebuilding import GREEDY, rebuilding_kernels
from .ruin import STRING, close_gaps, release

_MOST_ROUTES = 12


def new_exchange(plan: Data) -> Data:
    rows = len(plan.size)
    return Data(is_given=np.zeros(rows, np.bool_), shared=np.zeros(rows, np.int32))


@fast_kernel
def choose_routes(data: Data, run: Data) -> None:
    """Mark some routes of the second parent, in `data.trial`, round a customer where the parents differ.

    Each further route is the one that covers most of what the first parent's routes would be left with.
    """
    net, taker, giver, work = data.net, data.plan, data.trial, data.exchange
    seed = random_integer(run, net.customers)
    for _ in range(net.customers):
        r, s = taker.route_of[seed], giver.route_of[seed]
        if s >= 0 and (r < 0 or abs(taker.cost[r] - giver.cost[s]) > 1e-9 * giver.cost[s]):
            break
        seed = random_integer(run, net.customers)
    work.is_given[:] = False
    work.shared[:] = 0
    s = giver.route_of[seed]
    for _ in range(1 + random_integer(run, min(_MOST_ROUTES, max(1, giver.routes // 2)))):
        if s < 0:
            break
        work.is_given[s] = True
        for customer in giver.nodes[s, 1 : giver.size[s] + 1]:
            if taker.route_of[customer] >= 0:
                work.shared[taker.route_of[customer]] += 1
        s, top = -1, 0.0
        for other in range(giver.top):
            pull = 0.0
            for customer in giver.nodes[other, 1 : 1 if work.is_given[other] else giver.size[other] + 1]:
                r = taker.route_of[customer]
                pull += work.shared[r] / taker.size[r] if r >= 0 else 0.0
            pull *= (1.0 + random_uniform(run)) / max(giver.size[other], 1)
            if pull > top:
                s, top = other, pull


@fast_kernel
def swap_routes(data: Data) -> None:
    """Put the marked routes into `data.plan`, in place of as many routes, those most like them.

    Customers that are now served twice leave their old routes, and some are left absent.
    """
    net, taker, giver, work = data.net, data.plan, data.trial, data.exchange
    for s in range(giver.top):
        if not work.is_given[s]:
            continue
        likest, top = -1, 0.0
        for r in range(taker.top):
            if work.shared[r] > top * taker.size[r]:
                likest, top = r, work.shared[r] / taker.size[r]
        if likest >= 0:
            work.shared[likest] = 0
            for customer in taker.nodes[likest, 1 : taker.size[likest] + 1]:
                release(net, taker, customer)
        for customer in giver.nodes[s, 1 : giver.size[s] + 1]:
            release(net, taker, customer)
    close_gaps(net, taker)
    for s in range(giver.top):
        if work.is_given[s] and has_vehicle(net, taker, giver.vehicle[s]):
            set_route(
                net,
                taker,
                free_row(taker),
                giver.vehicle[s],
                giver.nodes[s],
                giver.size[s],
                giver.surcharge[s],
            )
    list_absent(taker)


@cache
def exchange_kernel(rules: Rules, evaluate: Any, store: Any) -> Any:
    """For a genotype that `evaluate` reads into the trial plan, and `store` writes from the working one."""
    rebuild = rebuilding_kernels(rules)["rebuild"]

    @fast_kernel
    def crossover(data: Data, first: Any, second: Any, child: Any, run: Data) -> None:
        """Reading the parents is no evaluation, as their scores are known. Each insertion place is one."""
        evaluate(data, first)
        copy_plan(data.net, data.plan, data.trial)
        evaluate(data, second)
        settle(data.net, data.plan, data.focus)  # a descent need only look at what is new in the child
        choose_routes(data, run)
        swap_routes(data)
        data.plan.ruin_operator = STRING
        rebuild(data, data.plan, run, GREEDY)
        store(data, child)

    return crossover
