"""Learns a model's traits by scoring small lists, a bounded number for each item and each list."""

import numpy as np

from ...jit.data import Data
from .memory import COST, VIOLATION, Model, Traits
from .packing import learn_packing
from .scoring import score_rows

_NEIGHBOURS = 48
_CELLS = 2**17  # of one batch


class Prober:
    """`is_slow` is for a cost in plain Python, which gets far fewer calls."""

    def __init__(self, model: Model, plan: Data, is_slow: bool) -> None:
        self._model, self._plan, self._is_slow = model, plan, is_slow
        self._n, self._m = model.space.items, model.space.lists
        self._random = np.random.default_rng(0)
        self._traits = Traits.unknown(model.space)
        self._items = np.arange(self._n)
        self._units = self._items[:, None]

    def traits(self, neighbours: np.ndarray | None) -> Traits:
        traits = self._traits
        if self._n == 0:
            return traits
        self._find_homes(self._find_kinds())
        self._find_mates()
        self._singles = self._score(traits.home, self._units)
        if self._model.space.ordered:
            self._study_order()
        self._find_neighbours(neighbours)
        self._weigh()
        self._study_packing()
        return traits

    def _score(
        self, lists: np.ndarray, rows: np.ndarray, is_graded: bool = False, columns: int = 2
    ) -> np.ndarray:
        out = np.zeros((len(lists), columns))
        rows = np.array(rows, np.int32, order="C", ndmin=2)
        score_rows(self._plan, np.array(lists, np.int64), rows, is_graded, out)
        return out

    def _draw(self, count: int) -> np.ndarray:
        return self._random.choice(self._n, min(count, self._n), replace=False)

    def _find_kinds(self) -> np.ndarray:
        """Returns one list of each kind, the roomiest first."""
        lengths = (0, 1, 1, 3, 8, 24) if self._is_slow else (0, 1, 1, 1, 1, 2, 3, 5, 8, 16, 48, 160)
        lists, columns = np.arange(self._m), self._plan.trial.shape[1]
        found = [self._score(lists, self._draw(length), True, columns) for length in lengths]
        groups = self._model.groups if self._model.combines else np.zeros(self._m)
        _, firsts, kinds = np.unique(
            np.column_stack([groups, *found]), axis=0, return_index=True, return_inverse=True
        )
        self._traits.kinds = kinds.reshape(-1).astype(np.int64)
        return firsts[np.argsort(sum(each[firsts, VIOLATION] for each in found), kind="stable")]

    def _find_homes(self, lists: np.ndarray) -> None:
        lists = lists[: 4 if self._is_slow else 32]
        alone = np.array([self._score(np.full(self._n, k), self._units) for k in lists])
        violations = alone[..., VIOLATION]
        self._traits.home = lists[violations.argmin(axis=0)]
        self._least_violation = violations.min(axis=0)
        costs = np.where(violations == self._least_violation, alone[..., COST], np.inf)
        self._traits.alone = costs.min(axis=0)
        several = np.isfinite(costs).sum(axis=0) > 1
        self._regrets = np.diff(np.sort(costs[:, several], axis=0)[:2], axis=0).reshape(-1)

    def _find_mates(self) -> None:
        """Such as a pickup and its delivery: an item breaks a list alone, and not with one other item."""
        n, traits, lonely = self._n, self._traits, np.flatnonzero(self._least_violation > 0)
        tries_all = len(lonely) * n <= (20_000 if self._is_slow else 1_500_000)
        shifts = np.arange(1, n) if tries_all else np.unique(np.array([1, -1, n // 2, -(n // 2)]) % n)
        found: dict[int, list[tuple[int, int]]] = {}
        for shift in shifts[shifts > 0] if len(lonely) else ():
            pairs = np.column_stack([lonely, (lonely + shift) % n])
            forward, backward = (
                self._score(traits.home[lonely], each)[:, VIOLATION] == 0 for each in (pairs, pairs[:, ::-1])
            )
            for item, pair in zip(
                lonely[forward | backward],
                np.where(forward[:, None], pairs, pairs[:, ::-1])[forward | backward],
            ):
                found.setdefault(int(item), []).append((int(pair[0]), int(pair[1])))
        unique = {frozenset(pairs[0]): pairs[0] for pairs in found.values() if len(pairs) == 1}
        uses = np.bincount([item for pair in unique for item in pair], minlength=n)
        for first, second in unique.values():
            if uses[first] == uses[second] == 1:
                traits.mate[first], traits.mate[second], traits.leads[second] = second, first, False
        if np.isinf(self._least_violation[traits.mate >= 0]).any():  # only whole pairs have a cost
            units = np.column_stack([self._items, traits.mate])
            self._units = np.where(traits.leads[:, None], units, units[:, ::-1])

    def _study_order(self) -> None:
        traits, fits, is_symmetric, is_free = self._traits, [], True, True
        for length in (2, 3, 3, 4, 6, 9, 14, 24) * (2 if self._is_slow else 8):
            items = self._draw(length)
            rows = np.array([items, items[::-1], self._random.permutation(items)])
            home = np.full(max(3, len(items)), traits.home[items[0]])
            costs, violations = self._score(home[:3], rows).T
            is_free &= bool(np.allclose(violations, violations[0], rtol=1e-9, atol=0))
            is_symmetric &= bool(np.isclose(costs[0], costs[1], rtol=1e-9, atol=0))
            if len(items) > 2 and np.isfinite(violations[0]):
                pairs = self._score(home[1:], np.column_stack([items[:-1], items[1:]]))[:, COST]
                inner = self._score(home[2:], items[1:-1, None])[:, COST]
                fits.append(np.isclose(pairs.sum() - inner.sum(), costs[0], rtol=1e-8, atol=0))
        traits.has_free_order, traits.is_symmetric = is_free, is_free and is_symmetric
        traits.is_additive = all(fits) and self._units.shape[1] == 1

    def _gaps(self, items: np.ndarray, others: np.ndarray, share: float) -> np.ndarray:
        """For each way round: the cost of two together, less a share of their costs alone.

        With half, that is the distance between two stops; with all, the set-up time between two jobs.
        """
        traits, units = self._traits, self._units
        i, j = (each.reshape(-1) for each in np.broadcast_arrays(items[:, None], others))
        home, second = traits.home[i], self._singles[j]
        if len(away := np.flatnonzero(traits.home[j] != home)):
            second[away] = self._score(home[away], units[j[away]])
        is_one = units[i, 0] == units[j, 0]
        first, other = units[i], np.where(is_one[:, None], -1, units[j])
        gaps, far = [], 1e3 * (np.abs(self._singles[:, COST]).max() + 1e-9)
        for rows in ((first, other), (other, first))[: 1 if traits.is_symmetric else 2]:
            cost, violation = self._score(home, np.hstack(rows)).T
            alone = self._singles[i] + second
            breaks = (violation > alone[:, VIOLATION] * (1 + 1e-9)) | np.isinf(violation)
            gaps.append(np.where(i == j, np.inf, cost - share * alone[:, COST] + far * breaks))
        # Ties must not all fall to the same items.
        noise = (i * j * 2654435761 + (i + j) * 40503) % 65521 * (1e-17 * far)
        return (np.array(gaps) + noise).reshape(len(gaps), len(items), -1)

    def _has_hubs(self) -> bool:
        """Whether the same few items seem nearest to all, as short jobs do."""
        items, others = self._draw(32), self._draw(64 if self._is_slow else 256)
        count = max(1, len(others) // 32)
        nearest = np.argsort(self._gaps(items, others, 0.5).min(axis=0), axis=1)[:, :count]
        expected = len(others) * (1 - (1 - count / len(others)) ** len(items))
        return len(np.unique(nearest)) < 0.5 * expected

    def _keep_nearest(self, near: np.ndarray, gaps: np.ndarray, candidates: np.ndarray) -> None:
        step = max(1, _CELLS // candidates.shape[1])
        for start in range(0, self._n, step):
            rows = slice(start, start + step)
            others = np.broadcast_to(candidates, (self._n, candidates.shape[1]))[rows]
            found = self._gaps(self._items[rows], others, self._traits.share).min(axis=0)
            others, found = np.hstack([near[rows], others]), np.hstack([gaps[rows], found])
            order = np.lexsort((found, others), axis=1)
            others, found = (np.take_along_axis(each, order, 1) for each in (others, found))
            found[:, 1:][others[:, 1:] == others[:, :-1]] = np.inf
            order = np.argsort(found, axis=1, kind="stable")[:, : near.shape[1]]
            near[rows], gaps[rows] = (np.take_along_axis(each, order, 1) for each in (others, found))

    def _search_neighbours(self) -> np.ndarray:
        """Among all items, or where they are many among neighbours' neighbours (Dong, Charikar and Li, 2011)."""
        n, random, width = self._n, self._random, min(_NEIGHBOURS, self._n - 1)
        near, gaps = np.repeat(self._items[:, None], width, axis=1), np.full((n, width), np.inf)
        if n <= (120 if self._is_slow else 1200):
            self._keep_nearest(near, gaps, self._items[None, :])
            return near
        self._keep_nearest(near, gaps, (self._items[:, None] + 1 + self._draw(width) % (n - 1)) % n)
        for _ in range(3 if self._is_slow else 6 if self._model.space.ordered else 1):
            rows = self._items[:, None]
            through = near[rows, (random.random((n, 64)) ** 2 * 16).astype(int)]
            candidates = near[through, (random.random((n, 64)) ** 2 * width).astype(int)]
            for column in range(8):  # those to which an item is near
                candidates[near[:, column], column] = self._items
            self._keep_nearest(near, gaps, candidates[:, : 24 if self._is_slow else 64])
        return near

    def _find_neighbours(self, given: np.ndarray | None) -> None:
        traits, ordered = self._traits, self._model.space.ordered
        traits.is_symmetric |= not ordered
        scale = float(np.median(self._regrets)) if len(self._regrets) else 0.0
        fallback = scale or 0.03 * float(np.abs(self._singles[:, COST]).mean()) or 1.0
        traits.spacing = fallback
        if self._n < 2:
            return
        traits.share = 1.0 if self._has_hubs() else 0.5
        has_given = given is not None and np.size(given) > 0
        traits.near = np.array(given if has_given else self._search_neighbours(), np.int32, order="C")
        close = traits.near[:, :12]
        gaps = self._gaps(self._items, close, traits.share)
        least, far = np.sort(gaps.min(axis=0), axis=1), 1e2 * (np.abs(self._singles[:, COST]).max() + 1e-9)
        traits.nearest = np.where(least[:, 0] < far, least[:, 0], 0.0)
        spread = (np.where(least < far, least, -np.inf).max(axis=1) - traits.nearest)[least[:, 0] < far]
        if len(spread) and np.mean(spread) > 1e-9 * far:
            traits.spacing = float(np.mean(spread))
        if ordered:
            pairs = np.column_stack([np.repeat(self._items, close.shape[1]), close.reshape(-1)])
            links = gaps.reshape(len(gaps), -1) - (1 - traits.share) * self._singles[pairs, COST].sum(axis=1)
            pairs, links = np.vstack([pairs, pairs[:, ::-1]])[: links.size], links.reshape(-1)
            order = np.argsort(links, kind="stable")
            traits.merges = pairs[order[links[order] < far]].astype(np.int32)

    def _weigh(self) -> None:
        """An item's bulk is what it adds to the violation of lists that are too full already."""
        traits, n, wanted = self._traits, self._n, 1 if self._is_slow else 3
        found: list[np.ndarray] = []
        lengths = [8, 24] if self._is_slow else [6, 9, 14, 20, 30, 45, 70, 100, 150, 250]
        while lengths and len(found) < wanted:
            crowd = self._draw(min(lengths.pop(0), n - 1) + 1)
            violation = self._score(traits.home[:1], crowd[1:])[0, VIOLATION]
            if np.isinf(violation) and not found and not self._is_slow:
                # A forbidden list tells only how many items do not fit, so many crowds are needed.
                wanted = int(np.clip(2e7 / (n * len(crowd) ** 2), 1, 64))
                lengths = [len(crowd)] * 2 * wanted
            if violation:
                parts = np.array_split(self._items, 1 + n // 1000)
                found.append(np.concatenate([self._added(part, crowd) for part in parts]))
        bulk = np.mean(found, axis=0) if found else np.zeros(n)
        mean = float(bulk.mean())
        traits.bulk = bulk / mean if mean else np.ones(n)
        traits.price = 4.0 * traits.spacing / (mean or 1.0)
        is_same = len(found) > 1 and np.allclose(found[-1], found[-2], rtol=1e-6)
        if is_same and (self._model.space.ordered or traits.kinds.max() == 0):
            traits.bulk, traits.bulk_unit = found[-1] / (mean or 1.0), mean

    def _study_packing(self) -> None:
        traits, space = self._traits, self._model.space
        if space.ordered or space.optional or self._plan.is_coupled or not traits.kinds.any():
            return
        if self._n * self._m <= (5000 if self._is_slow else 400_000) and (traits.mate < 0).all():
            traits.packing = learn_packing(self._score, self._n, self._m)
        if packing := traits.packing:
            regrets = packing.reduced[self._items, packing.choices[:, 1]]
            traits.spacing = 0.25 * float(np.median(regrets) or regrets.mean()) or traits.spacing
            traits.price = 3.0 * float(packing.shadow.max()) or traits.price

    def _added(self, items: np.ndarray, crowd: np.ndarray) -> np.ndarray:
        rows = np.column_stack([items, np.broadcast_to(crowd[1:], (len(items), len(crowd) - 1))])
        rows[:, 1:][rows[:, 1:] == items[:, None]] = crowd[0]
        with_item = self._score(self._traits.home[items], rows, True)[:, VIOLATION]
        rows[:, 0] = -1
        return np.maximum(0.0, with_item - self._score(self._traits.home[items], rows, True)[:, VIOLATION])
