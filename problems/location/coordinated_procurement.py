"""Coordinated procurement in a steel group (Deng, Qiu, Liu and Xiao, 2014)."""

import math
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import BaseModel, Field, model_validator

from metaopt import Categorical, Check, Objective, Parameter, Problem
from metaopt.kernels import NO_MOVE, Data, Shared, fast_kernel, random_uniform
from metaopt.modelling import read_model, validate

from ..common.records import LARGEST, Amount, Positive, Share, require_length, require_shape

MOST_SUBSIDIARIES, MOST_SUPPLIERS = 5000, 1000
_LEAST_HOLDING = 1e-9  # as a share of the holding cost without discounts


class Instance(BaseModel):
    demand: list[Positive] = Field(min_length=1, max_length=MOST_SUBSIDIARIES)
    min_quality: list[Share]
    price: list[Positive] = Field(min_length=1, max_length=MOST_SUPPLIERS)
    distance: list[Amount]
    quality: list[list[Share]]
    period_days: Positive
    coordination_cost: Amount
    order_cost: Amount
    storage_cost_per_unit_day: Positive
    price_discount: Amount
    freight_rate: Amount
    freight_discount: Amount
    alpha: Share
    beta: Amount

    @model_validator(mode="after")
    def _fits(self) -> Self:
        buyers, suppliers = len(self.demand), len(self.price)
        require_length(self.min_quality, buyers, "min_quality", "subsidiary")
        require_length(self.distance, suppliers, "distance", "supplier")
        require_shape(self.quality, buyers, suppliers, "quality", "subsidiaries by suppliers")
        for buyer, (row, least) in enumerate(zip(self.quality, self.min_quality), 1):
            if max(row) < least:
                raise ValueError(f"no supplier meets the min_quality of subsidiary {buyer}")
        return self


class _Solution(BaseModel):
    suppliers: list[int]


@fast_kernel(inline=True)
def _group(data: Data, supplier: int, buyers: int, demand: float) -> tuple[float, float]:
    """The cost and the violation of one supplier's orders at their best lot size."""
    if buyers == 0:
        return 0.0, 0.0
    holding = 1.0 - data.discount[supplier] * demand
    cost = demand * data.delivered[supplier] + math.sqrt(data.ordering * demand * max(holding, 0.0))
    return cost + (data.fee if buyers > 1 else 0.0), (0.0 if holding > _LEAST_HOLDING else 1e-3 - holding)


@fast_kernel
def _tally(data: Data, x: np.ndarray, buyers: np.ndarray, demand: np.ndarray) -> tuple[float, float, float]:
    buyers[:], demand[:] = 0, 0.0
    quality, cost, violation = 0.0, 0.0, 0.0
    for i in range(len(x)):
        supplier = data.supplier[i, x[i]]
        buyers[supplier] += 1
        demand[supplier] += data.demand[i]
        quality += data.quality[i, supplier]
    for supplier in range(len(buyers)):
        part = _group(data, supplier, buyers[supplier], demand[supplier])
        cost += part[0]
        violation += part[1]
    return quality, cost, violation


@fast_kernel
def _evaluate(data: Data, x: np.ndarray) -> tuple[float, float, float, float]:
    quality, cost, violation = _tally(data, x, data.scratch_buyers, data.scratch_pooled)
    return data.alpha * quality + data.thrift / cost, quality, cost, violation


@fast_kernel
def _load(data: Data, x: np.ndarray) -> None:
    data.cost = _tally(data, x, data.buyers, data.pooled)[1]


@fast_kernel(inline=True)
def _move(data: Data, x: np.ndarray, i: int, j: int, make: bool) -> tuple[float, float]:
    """Subsidiary i goes to supplier j, alone or with all of its group that accept j.

    A group's move costs a pass over all subsidiaries, so only the first of a group offers it.
    """
    suppliers = len(data.buyers)
    old, new = data.supplier[i, x[i]], (j if j < suppliers else j - suppliers)
    if new == old or (j < suppliers and data.gene[i, new] < 0):
        return NO_MOVE, 0.0
    for other in range(0 if j < suppliers else i):
        if data.supplier[other, x[other]] == old:
            return NO_MOVE, 0.0
    count, demand, quality = 0, 0.0, 0.0
    for other in range(i, i + 1 if j < suppliers else len(x)):
        if data.supplier[other, x[other]] == old and data.gene[other, new] >= 0:
            count += 1
            demand += data.demand[other]
            quality += data.quality[other, new] - data.quality[other, old]
            if make:
                x[other] = data.gene[other, new]
    if count == 0:
        return NO_MOVE, 0.0
    cost, violation = data.cost, 0.0
    for supplier, sign in ((np.int64(old), -1), (np.int64(new), 1)):
        buyers, pooled = data.buyers[supplier], data.pooled[supplier]
        before = _group(data, supplier, buyers, pooled)
        after = _group(data, supplier, buyers + sign * count, pooled + sign * demand)
        cost += after[0] - before[0]
        violation += after[1] - before[1]
        if make:
            data.buyers[supplier], data.pooled[supplier] = buyers + sign * count, pooled + sign * demand
    change = data.alpha * quality + data.thrift * (data.cost - cost) / (data.cost * cost)
    if make:
        data.cost = cost
    return change, violation


@fast_kernel(inline=True)
def _delta(data: Data, x: np.ndarray, kind: int, i: int, j: int) -> tuple[float, float]:
    return _move(data, x, i, j, False)


@fast_kernel
def _apply(data: Data, x: np.ndarray, kind: int, i: int, j: int) -> None:
    _move(data, x, i, j, True)


@fast_kernel
def _construct(data: Data, x: np.ndarray, run: Data) -> None:
    """Each subsidiary takes its best-rated supplier, out of a random part of them as far as it can."""
    share, is_offered = random_uniform(run), data.scratch_buyers
    for supplier in range(len(is_offered)):
        is_offered[supplier] = random_uniform(run) < share
    for i in range(len(x)):
        best = -1.0
        for supplier in range(len(is_offered)):
            merit = data.quality[i, supplier] + 2.0 * is_offered[supplier]
            if data.gene[i, supplier] >= 0 and merit > best:
                best, x[i] = merit, data.gene[i, supplier]


class CoordinatedProcurement(Problem):
    """Choose each subsidiary's supplier, trading quality against the savings of ordering together."""

    name = "coordinated-procurement"
    objectives = (Objective("score", maximise=True), Objective("quality", maximise=True), Objective("cost"))
    options = {
        "alpha": Parameter(None, "the weight of quality; by default the instance's", low=0.0, high=1.0),
        "coordination_cost": Parameter(
            None, "a group's fee; by default the instance's", low=0.0, high=LARGEST
        ),
    }
    generator = {
        "n": Parameter(200, "subsidiaries", low=1, high=MOST_SUBSIDIARIES),
        "suppliers": Parameter(50, low=1, high=MOST_SUPPLIERS),
        "order_cost": Parameter(50_000.0, "the higher, the more pooling matters", low=0.0, high=1e7),
        "seed": Parameter(0, low=0),
    }
    evaluate, construct, load, delta, apply = _evaluate, _construct, _load, _delta, _apply

    def __init__(
        self, instance: Instance, alpha: float | None = None, coordination_cost: float | None = None
    ) -> None:
        given = {"alpha": alpha, "coordination_cost": coordination_cost}
        changed = {key: value for key, value in given.items() if value not in (None, getattr(instance, key))}
        self.variant = " ".join(f"{key}={value:.15g}" for key, value in changed.items())
        self.instance = case = instance.model_copy(update=changed)
        quality, distance = np.array(case.quality), np.array(case.distance)
        accepted = quality >= np.array(case.min_quality)[:, None]
        buyers, suppliers = quality.shape
        holding = case.period_days * case.storage_cost_per_unit_day / 2
        self.space, self.moves = Categorical(buyers, accepted.sum(axis=1)), (1, buyers, 2 * suppliers)
        self.data = Data(
            supplier=Shared(np.argsort(~accepted, axis=1, kind="stable")),
            gene=Shared(np.where(accepted, accepted.cumsum(axis=1) - 1, -1)),
            quality=Shared(quality),
            demand=np.array(case.demand),
            delivered=case.freight_rate * distance + np.array(case.price),
            discount=(case.freight_discount * distance + case.price_discount) / holding,
            ordering=4.0 * case.order_cost * holding,
            fee=float(case.coordination_cost),
            alpha=float(case.alpha),
            thrift=(1.0 - case.alpha) * case.beta,
            buyers=np.zeros(suppliers, np.int64),
            pooled=np.zeros(suppliers),
            cost=0.0,
            scratch_buyers=np.zeros(suppliers, np.int64),
            scratch_pooled=np.zeros(suppliers),
        )

    @classmethod
    def read(cls, path: Path) -> Instance:
        return read_model(path, Instance)

    @classmethod
    def generate(cls, n: int, suppliers: int, order_cost: float, seed: int) -> Instance:
        random = np.random.default_rng(seed)
        demand = random.integers(150, 451, n)
        quality = random.uniform(0.5, 0.95, (n, suppliers)).round(3)
        second_best = np.sort(quality, axis=1)[:, -min(2, suppliers)]
        distance = random.integers(1000, 1801, suppliers)
        # Delivered prices are close, or else the cheapest supplier would win and pooling play no part.
        delivered = 4000 + random.integers(-15, 16, suppliers)
        discount = 1400 / (1.9 * demand.sum())  # small enough for every lot size to be bounded
        alone = demand * delivered.min() + 2 * np.sqrt(order_cost * demand * 1500)
        return Instance(
            demand=demand.tolist(),
            min_quality=np.minimum(random.uniform(0.6, 0.7, n).round(3), second_best).tolist(),
            price=(delivered - 2 * distance).tolist(),
            distance=distance.tolist(),
            quality=quality.tolist(),
            period_days=300,
            coordination_cost=10_000,
            order_cost=order_cost,
            storage_cost_per_unit_day=10,
            price_discount=0.1 * discount,
            freight_rate=2,
            freight_discount=0.001 * discount,
            alpha=0.7,
            beta=float(round(n * alone.sum())),
        )

    def decode(self, x: np.ndarray) -> dict[str, list[int]]:
        """The supplier of each subsidiary, counted from 1."""
        return {"suppliers": (self.data.supplier[np.arange(len(x)), x] + 1).tolist()}

    def encode(self, solution: Any) -> np.ndarray:
        """A supplier that a subsidiary does not accept gives way to the first that it does."""
        chosen = Categorical(self.size, len(self.instance.price)).validated(
            np.array(validate(solution, _Solution, "the solution").suppliers) - 1
        )
        return np.maximum(self.data.gene[np.arange(self.size), chosen.astype(int)], 0)

    def check(self, solution: Any) -> Check:
        case, chosen = self.instance, validate(solution, _Solution, "the solution").suppliers
        if len(chosen) != len(case.demand):
            return Check([np.nan] * 3, [f"{len(chosen)} of {len(case.demand)} subsidiaries have a supplier"])
        if unknown := [each for each in sorted(set(chosen)) if not 1 <= each <= len(case.price)]:
            return Check([np.nan] * 3, [f"supplier {each} does not exist" for each in unknown])
        ratings = [row[supplier - 1] for row, supplier in zip(case.quality, chosen)]
        violations = [
            f"subsidiary {buyer} rates its supplier {rating:g}, below its minimum of {least:g}"
            for buyer, (rating, least) in enumerate(zip(ratings, case.min_quality), 1)
            if rating < least
        ]
        cost, lots, storage = 0.0, {}, case.period_days * case.storage_cost_per_unit_day / 2
        for supplier in sorted(set(chosen)):
            demands = [demand for demand, each in zip(case.demand, chosen) if each == supplier]
            total, distance = sum(demands), case.distance[supplier - 1]
            holding = storage - (case.freight_discount * distance + case.price_discount) * total
            cost += total * (case.freight_rate * distance + case.price[supplier - 1])
            cost += case.coordination_cost if len(demands) > 1 else 0.0
            if holding > 1e-9 * storage:
                cost += 2 * math.sqrt(case.order_cost * total * holding)
                lots[supplier] = math.sqrt(case.order_cost * total / holding)
            else:
                violations.append(
                    f"the discounts of supplier {supplier} outweigh storage: its lot is unbounded"
                )
        score = case.alpha * sum(ratings) + (1 - case.alpha) * case.beta / cost
        return Check([score, sum(ratings), cost], violations, {"lot_sizes": lots})
