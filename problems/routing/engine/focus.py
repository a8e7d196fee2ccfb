"""Which customers a descent has to look at: those whose links differ from a plan that is already good."""

import numpy as np

from metaopt.kernels import Data, fast_kernel, random_integer


def new_focus(size: int) -> Data:
    return Data(
        links=np.full((size, 2), -2, np.int32),
        is_waiting=np.zeros(size, np.bool_),  # to be the seed of a ruin
        waiting=np.zeros(size, np.int32),
        waiting_count=0,
        is_settled=False,  # whether `links` is all of one plan, which no move improves
    )


@fast_kernel(inline=True)
def _links(net: Data, plan: Data, customer: int) -> tuple[int, int]:
    r, p, before, after = plan.route_of[customer], plan.position[customer], -1, -1
    if r >= 0:
        before, after = plan.nodes[r, p - 1], plan.nodes[r, p + 1]
    if net.symmetric and not net.has_windows and before > after:
        return after, before
    return before, after


@fast_kernel(inline=True)
def relink(net: Data, plan: Data, focus: Data, customer: int) -> bool:
    """Note whom a customer lies between. True if that is news."""
    before, after = _links(net, plan, customer)
    is_news = focus.links[customer, 0] != before or focus.links[customer, 1] != after
    focus.links[customer, 0], focus.links[customer, 1] = before, after
    return is_news


@fast_kernel
def settle(net: Data, plan: Data, focus: Data) -> None:
    """Take this plan for good, and let nobody wait."""
    focus.waiting_count, focus.is_settled = 0, True
    for customer in range(net.customers):
        relink(net, plan, focus, customer)
        focus.is_waiting[customer] = False


@fast_kernel
def skip_settled_routes(net: Data, plan: Data, focus: Data) -> None:
    """Moves among the routes of the good plan need no second try."""
    for r in range(plan.top if focus.is_settled and net.splits else 0):
        is_same = True
        for customer in plan.nodes[r, 1 : plan.size[r] + 1]:
            before, after = _links(net, plan, customer)
            is_same &= focus.links[customer, 0] == before and focus.links[customer, 1] == after
        plan.changed_at[r] = 0 if is_same else plan.clock + 1
    plan.clock += 1
    focus.is_settled = False


@fast_kernel(inline=True)
def wake(focus: Data, customer: int) -> None:
    if not focus.is_waiting[customer]:
        focus.waiting[focus.waiting_count] = customer
        focus.waiting_count += 1
        focus.is_waiting[customer] = True


@fast_kernel(inline=True)
def draw_waiting(focus: Data, run: Data) -> int:
    k = random_integer(run, focus.waiting_count)
    customer = focus.waiting[k]
    focus.waiting_count -= 1
    focus.waiting[k], focus.is_waiting[customer] = focus.waiting[focus.waiting_count], False
    return customer
