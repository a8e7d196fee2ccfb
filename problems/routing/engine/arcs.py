"""The lengths of arcs: from a table, or in a large instance from the coordinates."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from metaopt.kernels import fast_kernel

# What a formula's array holds before its points.
_DIAMETER, _DIGITS, _SHIFT, _UNIT = range(4)
_POINTS = 4


@dataclass(frozen=True)
class Formula:
    """Stands in for a symmetric table. A straight line d counts as floor(digits * d + shift) / digits * factor.

    `points` have three coordinates. With a `diameter` they lie on the unit sphere, and d is a great circle.
    With no `digits` nothing is rounded.
    """

    points: np.ndarray
    diameter: float = 0.0
    digits: float = 0.0
    shift: float = 0.0
    factor: float = 1.0

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, ends: tuple[Any, Any]) -> np.ndarray:
        return self._length(np.sqrt(sum((axis[ends[0]] - axis[ends[1]]) ** 2 for axis in self.points.T)))

    def __rmul__(self, factor: float) -> "Formula":
        return replace(self, factor=factor * self.factor)

    def max(self) -> float:
        """No arc is longer."""
        return float(self._length(np.linalg.norm(np.ptp(self.points, axis=0))))

    def _length(self, straight: Any) -> np.ndarray:
        length = self.diameter * np.arcsin(np.minimum(1.0, straight / 2)) if self.diameter else straight
        return self._unit * (np.floor(self.digits * length + self.shift) if self.digits else length)

    @property
    def _unit(self) -> float:
        return self.factor / (self.digits or 1.0)

    def nearest(self, size: int, count: int) -> np.ndarray:
        """Among the first `size` nodes. Row i is i, then the others from the nearest on."""
        from scipy.spatial import KDTree

        rows = KDTree(self.points[:size]).query(self.points[:size], min(count, size))[1].astype(np.int32)
        own = np.arange(size)
        # Of several nodes in one place, any may come first.
        rows[own, (rows == own[:, None]).argmax(axis=1)] = rows[:, 0]
        rows[:, 0] = own
        return rows

    def packed(self) -> np.ndarray:
        """As `arc` reads it."""
        return np.append([self.diameter, self.digits, self.shift, self._unit], self.points)


@fast_kernel(inline=True)
def arc(lengths: np.ndarray, a: int, b: int) -> float:
    """From a table or a packed `Formula`. Only the branch that fits is compiled."""
    if lengths.ndim == 2:
        return lengths[a, b]
    else:
        i, j = _POINTS + 3 * a, _POINTS + 3 * b
        dx, dy, dz = lengths[i] - lengths[j], lengths[i + 1] - lengths[j + 1], lengths[i + 2] - lengths[j + 2]
        length = math.sqrt(dx * dx + dy * dy + dz * dz)
        if lengths[_DIAMETER] != 0.0:
            length = lengths[_DIAMETER] * math.asin(min(1.0, 0.5 * length))
        if lengths[_DIGITS] != 0.0:
            length = np.floor(lengths[_DIGITS] * length + lengths[_SHIFT])
        return lengths[_UNIT] * length
