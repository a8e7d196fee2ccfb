"""Fits a mixed logit model by maximum simulated likelihood.

A row of `differences` is a rejected alternative minus the chosen one. The coefficients of a fit are the means of
the `included` variables and then the spreads of the `varying` ones.
"""

import math

import numpy as np

from metaopt.kernels import Data, copy_array, fast_kernel, random_uniform

from .choices import UNIT_SPREADS

_SAFE_UTILITY, _SAFE_PRODUCT = 200.0, 1e150


@fast_kernel
def _likelihood(data: Data, point: np.ndarray, means: int, spreads: int) -> float:
    """The log-likelihood. Each person's gradient goes into `data.scores`."""
    draws, total = (len(data.weight) if spreads else 1), 0.0
    odds, weight, product, scale = data.odds, data.weight, data.product, data.scale
    for person in range(len(data.scores)):
        first = data.row_start[data.person_start[person]]
        for r in range(draws):
            weight[r], product[r] = 0.0, 1.0
        for situation in range(data.person_start[person], data.person_start[person + 1]):
            start, end, is_large = (
                data.row_start[situation] - first,
                data.row_start[situation + 1] - first,
                False,
            )
            for row in range(start, end):
                x, utility, common = data.differences[first + row], odds[row], 0.0
                for k in range(means):
                    common += point[k] * x[data.included[k]]
                for r in range(draws):
                    utility[r] = common
                for k in range(spreads):
                    factor, noise = point[means + k] * x[data.varying[k]], data.noise[data.stream[k], person]
                    for r in range(draws):
                        utility[r] += factor * noise[r]
                for r in range(draws):
                    is_large |= utility[r] > _SAFE_UTILITY
            for r in range(draws):
                scale[r] = 1.0
            for r in range(draws if is_large else 0):
                top = 0.0
                for row in range(start, end):
                    top = max(top, odds[row, r])
                for row in range(start, end):
                    odds[row, r] -= top
                scale[r], weight[r] = math.exp(-top), weight[r] - top
            for row in range(start, end):
                for r in range(draws):
                    odds[row, r] = math.exp(odds[row, r])
                    scale[r] += odds[row, r]
            for row in range(start, end):
                for r in range(draws):
                    odds[row, r] /= scale[r]
            for r in range(draws):
                product[r] *= scale[r]
                if product[r] > _SAFE_PRODUCT:
                    weight[r], product[r] = weight[r] - math.log(product[r]), 1.0
        # The likelihood of draw r is exp(weight) / product, which spares a logarithm for each situation.
        top, mass = -math.inf, 0.0
        for r in range(draws):
            top = max(top, weight[r])
        for r in range(draws):
            weight[r] = (1.0 if weight[r] == top else math.exp(weight[r] - top)) / product[r]
            mass += weight[r]
        total += top + math.log(mass / draws)
        score, pull = data.scores[person], data.pull
        for k in range(means + spreads):
            score[k] = 0.0
        for r in range(draws):
            weight[r] /= mass
        for k in range(spreads):
            for r in range(draws):
                pull[k, r] = 0.0
        for row in range(data.row_start[data.person_start[person + 1]] - first):
            x, chance = data.differences[first + row], 0.0
            for r in range(draws):
                chance += weight[r] * odds[row, r]
            for k in range(means):
                score[k] -= chance * x[data.included[k]]
            for k in range(spreads):
                factor = x[data.varying[k]]
                for r in range(draws):
                    pull[k, r] += factor * odds[row, r]
        for k in range(spreads):
            for r in range(draws):
                score[means + k] -= weight[r] * pull[k, r] * data.noise[data.stream[k], person, r]
    for k in range(means + spreads):
        data.new_gradient[k] = 0.0
        for person in range(len(data.scores)):
            data.new_gradient[k] += data.scores[person, k]
    return total


@fast_kernel
def _ascend(data: Data, means: int, spreads: int) -> float:
    """BFGS from `data.point`. The first inverse Hessian is that of Berndt, Hall, Hall and Hausman."""
    size, point, gradient, inverse = means + spreads, data.point, data.gradient, data.inverse
    direction, image = data.direction, data.image
    value = _likelihood(data, point, means, spreads)
    copy_array(gradient, data.new_gradient)
    for i in range(size):
        for j in range(size):
            inverse[i, j] = 0.0
        for person in range(len(data.scores)):
            for j in range(size):
                inverse[i, j] += data.scores[person, i] * data.scores[person, j]
        inverse[i, i] += max(1e-6, 1e-12 * inverse[i, i])
    for k in range(size):  # Gauss-Jordan in place; a positive definite matrix needs no pivoting
        pivot, inverse[k, k] = inverse[k, k], 1.0
        for j in range(size):
            inverse[k, j] /= pivot
        for i in range(size):
            if i != k:
                factor, inverse[i, k] = inverse[i, k], 0.0
                for j in range(size):
                    inverse[i, j] -= factor * inverse[k, j]
    for _ in range(100):
        promise = 0.0
        for i in range(size):
            direction[i] = 0.0
            for j in range(size):
                direction[i] += inverse[i, j] * gradient[j]
            promise += direction[i] * gradient[i]
        if not promise >= 1e-5:
            break
        step, reached = 2.0, -math.inf
        while not reached >= value + 1e-4 * step * promise:
            step /= 2.0
            if step < 1e-18:
                return value
            for i in range(size):
                data.trial[i] = point[i] + step * direction[i]
            reached = _likelihood(data, data.trial, means, spreads)
        value, curvature, stretch = reached, 0.0, 0.0
        for i in range(size):
            point[i], direction[i], image[i] = data.trial[i], step * direction[i], 0.0
            for j in range(size):
                image[i] += inverse[i, j] * (gradient[j] - data.new_gradient[j])
            curvature += direction[i] * (gradient[i] - data.new_gradient[i])
            stretch += image[i] * (gradient[i] - data.new_gradient[i])
        copy_array(gradient, data.new_gradient)
        for i in range(size if curvature > 0.0 else 0):
            for j in range(size):
                along = (1.0 + stretch / curvature) * direction[i] * direction[j]
                inverse[i, j] += (along - image[i] * direction[j] - direction[i] * image[j]) / curvature
    return value


@fast_kernel
def evaluate(data: Data, x: np.ndarray) -> tuple[float, float, float, float]:
    """A specification that the run remembers is not fitted again. A new fit is left in `data.point`."""
    slot, means, spreads = 0, 0, 0
    for k in range(len(x)):
        slot = (5 * slot + x[k]) % len(data.known_values)
        if x[k] > 0:
            data.included[means], data.point[means] = k, 0.0
            means += 1
        if x[k] > 1:
            data.varying[spreads] = k
            data.stream[spreads] = (x[k] - 2) * len(x) + (spreads if data.by_rank else k)
            spreads += 1
    is_known = True
    for k in range(len(x)):
        is_known &= data.known_genes[slot, k] == x[k]
        data.known_genes[slot, k] = x[k]
    for stage in range(0 if is_known else 1 + (spreads > 0)):
        for k in range(spreads):
            data.point[means + k] = 0.5 * UNIT_SPREADS[x[data.varying[k]]]
        data.known_values[slot] = _ascend(data, means, stage * spreads)
    value, count = data.known_values[slot], float(means + spreads)
    return data.penalty * count - 2.0 * value, value, count, 0.0


@fast_kernel
def construct(data: Data, x: np.ndarray, run: Data) -> None:
    """A plain logit model, which is quick to fit, with a random part of the variables."""
    for k in range(len(x)):
        x[k] = random_uniform(run) < 0.6
