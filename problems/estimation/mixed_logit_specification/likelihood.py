"""The simulated likelihood and its fit in numpy, for the check."""

import numpy as np

from .choices import UNIT_SPREADS, Choices


class Model:
    """One specification. Its coefficients are the means of its variables, then the spreads of those that vary."""

    def __init__(self, choices: Choices, laws: list[int], draws: int) -> None:
        from scipy import stats

        self.choices, self.laws = choices, laws
        self.included = [k for k, law in enumerate(laws) if law > 0]
        self.varying = [k for k, law in enumerate(laws) if law > 1]
        people = len(choices.person_start) - 1
        self.noise = np.zeros((people, draws if self.varying else 1, len(self.varying)))
        if self.varying:
            halton = stats.qmc.Halton(len(laws), scramble=False).fast_forward(100).random(people * draws)
            for rank, k in enumerate(self.varying):
                uniform = halton[:, rank if choices.prime_rule == "by_rank" else k].reshape(people, draws)
                law, shape = [(stats.norm, ()), (stats.uniform, (-1, 2)), (stats.triang, (0.5, -1, 2))][
                    laws[k] - 2
                ]
                self.noise[:, :, rank] = law.ppf(uniform, *shape)

    def likelihood(self, coefficients: np.ndarray) -> tuple[float, np.ndarray]:
        """The log-likelihood, and a row with each person's gradient."""
        data, total, scores = self.choices, 0.0, []
        means, spreads = np.split(coefficients, [len(self.included)])
        for noise, first, last in zip(self.noise, data.person_start, data.person_start[1:]):
            bounds = data.situation_start[first : last + 1]
            starts, sizes, chosen = (
                bounds[:-1] - bounds[0],
                np.diff(bounds),
                data.chosen[first:last] - bounds[0],
            )
            x = data.attributes[bounds[0] : bounds[-1]]
            x = x - np.repeat(x[chosen], sizes, axis=0)
            utility = (x[:, self.included] @ means)[:, None] + (x[:, self.varying] * spreads) @ noise.T
            log_chance = utility - np.repeat(np.logaddexp.reduceat(utility, starts), sizes, axis=0)
            by_draw = log_chance[chosen].sum(axis=0)
            log_sum = np.logaddexp.reduce(by_draw)
            total += log_sum - np.log(len(by_draw))
            slopes = -(np.exp(log_chance + by_draw - log_sum).T @ x)
            scores.append(
                [*slopes[:, self.included].sum(axis=0), *(slopes[:, self.varying] * noise).sum(axis=0)]
            )
        return float(total), np.array(scores)

    def fit(self, units: np.ndarray) -> np.ndarray:
        """The coefficients by the problem's own rule, since another rule may end at another local maximum."""
        start = np.zeros(len(self.included))
        if self.varying:
            means = Model(self.choices, [min(law, 1) for law in self.laws], 1).fit(units)
            start = np.append(means, [0.5 * UNIT_SPREADS[self.laws[k]] / units[k] for k in self.varying])
        return self._ascend(start, units[self.included + self.varying])

    def _ascend(self, point: np.ndarray, units: np.ndarray) -> np.ndarray:
        value, scores = self.likelihood(point)
        outer = (scores / units).T @ (scores / units)
        inverse = np.linalg.inv(outer + np.diag(np.maximum(1e-6, 1e-12 * outer.diagonal()))) / np.outer(
            units, units
        )
        for _ in range(100):
            gradient = scores.sum(axis=0)
            if (promise := gradient @ inverse @ gradient) < 1e-5:
                break
            for step in 0.5 ** np.arange(60):
                move = step * inverse @ gradient
                reached, scores = self.likelihood(point + move)
                if reached >= value + 1e-4 * step * promise:
                    break
            else:
                break
            point, value, fall = point + move, reached, gradient - scores.sum(axis=0)
            if (curvature := move @ fall) > 0:
                projection = np.eye(len(point)) - np.outer(move, fall) / curvature
                inverse = projection @ inverse @ projection.T + np.outer(move, move) / curvature
        return point
