"""Small models of each kind, with checks that share no code with their kernels."""

import numpy as np

from metaopt import Check, Data, ListProblem, Lists, Objective, kernel


@kernel
def drive(data, items):
    length, load, last = 0.0, 0.0, 0
    for item in items:
        length, load, last = length + data.distance[last, item + 1], load + data.demand[item], item + 1
    return length + data.distance[last, 0], load


class Routes(ListProblem):
    """Ordered, alike, graded."""

    ordered, optional = True, False

    def __init__(self, instance):
        n, m, random = instance["items"], instance["lists"], np.random.default_rng(instance["seed"])
        self.xy = random.random((n + 1, 2)) * 100
        self.space = Lists(n, m, self.ordered, self.optional)
        self.data = Data(
            distance=np.linalg.norm(self.xy[:, None] - self.xy, axis=2),
            demand=random.integers(1, 6, n).astype(float),
            capacity=float(instance["capacity"]),
        )

    @kernel
    def cost(data, k, items):
        length, load = drive(data, items)
        return length, max(0.0, load - data.capacity)

    def length(self, items):
        stops = self.xy[[0, *(item + 1 for item in items), 0]]
        return float(np.linalg.norm(np.diff(stops, axis=0), axis=1).sum())

    def load_of(self, items):
        return float(self.data.demand[list(items)].sum())

    def objective(self, lists):
        return sum(map(self.length, lists))

    def faults(self, lists):
        return [f"list {k}" for k, items in enumerate(lists) if self.load_of(items) > self.data.capacity]

    def check(self, solution):
        placed = sorted(item for items in solution for item in items)
        assert len(solution) == self.space.lists and len(set(placed)) == len(placed)
        assert self.optional or placed == list(range(self.space.items))
        return Check(self.objective(solution), self.faults(solution))


class Forbidding(Routes):
    @kernel
    def cost(data, k, items):
        length, load = drive(data, items)
        return length if load <= data.capacity else np.inf


class InPython(Routes):
    def cost(self, k, items):
        return self.length(items), max(0.0, self.load_of(items) - self.data.capacity)


class Carried(Routes):
    cost, state_size = None, 3

    @kernel
    def extend(data, k, state, item):
        state[0] += data.distance[int(state[2]), item + 1]
        state[1] += data.demand[item]
        state[2] = item + 1

    @kernel
    def finish(data, k, state):
        return state[0] + data.distance[int(state[2]), 0], max(0.0, state[1] - data.capacity)


class Fleet(Routes):
    """Every other vehicle is half as large, and cheaper."""

    @kernel
    def cost(data, k, items):
        length, load = drive(data, items)
        return (length + 30 * (len(items) > 0)) * (1 - 0.4 * (k % 2)), max(
            0.0, load - data.capacity / (1 + k % 2)
        )

    def objective(self, lists):
        return sum((self.length(each) + 30) * (1 - 0.4 * (k % 2)) for k, each in enumerate(lists) if each)

    def faults(self, lists):
        return [
            "full" for k, each in enumerate(lists) if self.load_of(each) > self.data.capacity / (1 + k % 2)
        ]


class Prizes(Routes):
    optional = True

    def __init__(self, instance):
        super().__init__(instance)
        self.left_out = 12 * self.data.demand

    def objective(self, lists):
        return super().objective(lists) + 12 * (self.data.demand.sum() - sum(map(self.load_of, lists)))


class Profits(Routes):
    optional, objectives = True, [Objective("profit", maximise=True)]

    @kernel
    def cost(data, k, items):
        length, load = drive(data, items)
        return 20 * load - length, max(0.0, load - data.capacity)

    def objective(self, lists):
        return 20 * sum(map(self.load_of, lists)) - super().objective(lists)


class Longest(Routes):
    combine = "max"

    def objective(self, lists):
        return max(map(self.length, lists))


class Bins(Routes):
    ordered = False

    @kernel
    def cost(data, k, items):
        return len(items) > 0, max(0.0, drive(data, items)[1] - data.capacity)

    def objective(self, lists):
        assert all(each == sorted(each) for each in lists)
        return sum(map(bool, lists))


class Agents(Routes):
    """Generalised assignment, in which the cheaper agent needs more room for a job."""

    ordered = False

    def __init__(self, instance):
        super().__init__(instance)
        random, shape = np.random.default_rng(instance["seed"]), (instance["lists"], instance["items"])
        use = random.integers(1, 7, shape)
        self.data = Data(
            use=use, price=30 - 4 * use + random.integers(0, 5, shape), capacity=self.data.capacity
        )

    @kernel
    def cost(data, k, items):
        price = use = 0
        for item in items:
            price, use = price + data.price[k, item], use + data.use[k, item]
        return price, max(0.0, use - data.capacity)

    def objective(self, lists):
        return sum(int(self.data.price[k, each].sum()) for k, each in enumerate(lists))

    def faults(self, lists):
        return ["full" for k, each in enumerate(lists) if self.data.use[k, each].sum() > self.data.capacity]


class Depots(Routes):
    """Even and odd lists each share a depot, which has a price and a capacity."""

    def __init__(self, instance):
        super().__init__(instance)
        self.groups = np.arange(instance["lists"]) % 2

    @kernel
    def cost(data, k, items):
        length, load = drive(data, items)
        return length, max(0.0, load - data.capacity), load

    @kernel
    def combine(data, totals):
        cost = excess = 0.0
        for depot in range(len(totals)):
            cost += totals[depot, 0] + 50.0 * (depot + 1) * (totals[depot, 2] > 0)
            excess += max(0.0, totals[depot, 2] - 2 * data.capacity)
        return cost, excess

    def objective(self, lists):
        return super().objective(lists) + 50 * any(lists[::2]) + 100 * any(lists[1::2])

    def faults(self, lists):
        loads = [sum(map(self.load_of, lists[depot::2])) for depot in (0, 1)]
        return super().faults(lists) + ["depot" for load in loads if load > 2 * self.data.capacity]


class Pairs(Routes):
    """Item 2i comes before item 2i + 1, in one list."""

    @kernel
    def cost(data, k, items):
        length, load = drive(data, items)
        broken = 0.0
        for place, item in enumerate(items):
            others = items[:place] if item % 2 else items[place:]
            broken += (item ^ 1) < len(data.demand) and (item ^ 1) not in others
        return length, broken + max(0.0, load - data.capacity)

    def faults(self, lists):
        places = {item: (k, place) for k, items in enumerate(lists) for place, item in enumerate(items)}
        pairs = [(places[item - 1], places[item]) for item in range(1, self.space.items, 2)]
        return super().faults(lists) + ["pair" for a, b in pairs if a[0] != b[0] or a > b]


class StrictPairs(Pairs):
    @kernel
    def cost(data, k, items):
        for place, item in enumerate(items):
            if (item ^ 1) < len(data.demand) and (item ^ 1) not in (
                items[:place] if item % 2 else items[place:]
            ):
                return np.inf
        length, load = drive(data, items)
        return length if load <= data.capacity else np.inf


class Waiting(Routes):
    """The sum of arrival times, which is no sum over pairs."""

    @kernel
    def cost(data, k, items):
        clock, total, last = 0.0, 0.0, 0
        for item in items:
            clock, last = clock + data.distance[last, item + 1], item + 1
            total += clock
        return total, max(0.0, drive(data, items)[1] - data.capacity)

    def objective(self, lists):
        legs = (
            np.linalg.norm(np.diff(self.xy[[0, *(i + 1 for i in each)]], axis=0), axis=1) for each in lists
        )
        return sum(float(each.cumsum().sum()) for each in legs)


class TwoAims(Routes):
    objectives, combine = [Objective("total"), Objective("longest")], ("sum", "max")

    @kernel
    def cost(data, k, items):
        length, load = drive(data, items)
        return length, length, max(0.0, load - data.capacity)

    def objective(self, lists):
        return super().objective(lists), max(map(self.length, lists))
