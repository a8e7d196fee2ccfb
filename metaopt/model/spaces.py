"""What a genotype may be, and how it lies in the flat row of genes that the algorithms work on."""

from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..files.errors import InputError
from ..jit.data import Data

MOST_GENES = 1_000_000
_LARGEST_INTEGER = 2**30


class Space:
    """Genes are one row of 32-bit words: the reals, then the permutation, then the integers."""

    size: int

    @property
    def parts(self) -> tuple["_Part", ...]:
        raise NotImplementedError

    @cached_property
    def layout(self) -> Data:
        reals = [part for part in self.parts if isinstance(part, Real)]
        orders = [part for part in self.parts if isinstance(part, Permutation)]
        integers = [part for part in self.parts if isinstance(part, Integer)]
        offsets, end = np.zeros((len(self.parts), 2), np.int64), 0
        for kind in (Real, Permutation, Integer):
            for k, part in enumerate(self.parts):
                if isinstance(part, kind):
                    offsets[k] = 4 * end, part.size
                    end += part.size * (2 if kind is Real else 1)
        real_count, order_size = sum(part.size for part in reals), sum(part.size for part in orders)

        def joined(arrays: list[np.ndarray], kind: type) -> np.ndarray:
            return np.concatenate([*arrays, np.zeros(0, kind)]).astype(kind)

        return Data(
            size=self.size,
            words=end + end % 2,  # even, so that the reals of every row of a population are aligned
            parts=offsets,
            real_count=real_count,
            real_low=joined([part.low for part in reals], np.float64),
            real_high=joined([part.high for part in reals], np.float64),
            order_start=2 * real_count,
            order_size=order_size,
            integer_start=2 * real_count + order_size,
            integer_count=sum(part.size for part in integers),
            integer_low=joined([part.low for part in integers], np.int64),
            integer_high=joined([part.high for part in integers], np.int64),
            ordered=joined([np.full(part.size, part.ordered) for part in integers], np.bool_),
        )

    @property
    def letters(self) -> str:
        letters = "".join("r" if isinstance(part, Real) else "i" for part in self.parts)
        return f"({letters}" if isinstance(self, Mixed) else letters

    def sample(self, random: np.random.Generator) -> Any:
        """A uniformly random genotype."""
        raise NotImplementedError

    def pack(self, genotype: Any) -> np.ndarray:
        """A genotype as a row of genes. One that is not of this space is refused."""
        pieces = genotype if isinstance(self, Mixed) else (genotype,)
        if not hasattr(pieces, "__len__") or len(pieces) != len(self.parts):
            raise InputError(f"a genotype of this space has {len(self.parts)} parts")
        genes = np.zeros(self.layout.words, np.int32)
        for part, piece, target in zip(self.parts, pieces, self._views(genes)):
            target[:] = part.validated(piece)
        return genes

    def unpack(self, genes: np.ndarray) -> Any:
        """A copy of a row of genes as the problem sees it: an array, or for a mix a tuple of arrays."""
        views = self._views(genes.copy())
        return tuple(views) if isinstance(self, Mixed) else views[0]

    def _views(self, genes: np.ndarray) -> list[np.ndarray]:
        return [
            np.frombuffer(genes.data, np.float64 if isinstance(part, Real) else np.int32, size, offset)
            for part, (offset, size) in zip(self.parts, self.layout.parts.tolist())
        ]


class _Part(Space):
    low: np.ndarray
    high: np.ndarray

    def __init__(self, size: int, low: ArrayLike, high: ArrayLike) -> None:
        name = type(self).__name__
        if not isinstance(size, Integral) or not 0 <= size <= MOST_GENES:
            raise InputError(
                f"the size of a {name} space must be a whole number up to {MOST_GENES}, not {size}"
            )
        self.size = int(size)
        try:
            self.low, self.high = (
                np.broadcast_to(np.asarray(each, float), self.size) for each in (low, high)
            )
        except (ValueError, TypeError):
            raise InputError(f"each bound of a {name} space must be one number or {size} numbers") from None
        if not (np.isfinite(self.high - self.low).all() and (self.low <= self.high).all()):
            raise InputError(f"the bounds of a {name} space must be finite, with low at most high")

    @property
    def parts(self) -> tuple["_Part", ...]:
        return (self,)

    def validated(self, piece: Any) -> np.ndarray:
        try:
            values = np.asarray(piece, float)
        except (ValueError, TypeError):
            values = np.zeros((0, 0))
        if values.shape != (self.size,):
            raise InputError(f"expected a list of {self.size} numbers, not {piece!r:.80}")
        wrong = ~((self.low <= values) & (values <= self.high))
        if not isinstance(self, Real):
            wrong |= values != np.floor(values)
        if wrong.any():
            k, kind = int(wrong.argmax()), "a number" if isinstance(self, Real) else "a whole number"
            raise InputError(
                f"gene {k} must be {kind} from {self.low[k]:g} to {self.high[k]:g}, not {values[k]:g}"
            )
        return values


class Permutation(_Part):
    """An order of 0..size-1."""

    def __init__(self, size: int) -> None:
        super().__init__(size, 0, max(size - 1, 0) if isinstance(size, Integral) else 0)

    def sample(self, random: np.random.Generator) -> np.ndarray:
        return random.permutation(self.size).astype(np.int32)

    def validated(self, piece: Any) -> np.ndarray:
        values = super().validated(piece)
        counts = np.bincount(values.astype(np.int64), minlength=1)
        if counts.max() > 1:
            raise InputError(f"not a permutation: {counts.argmax()} occurs {counts.max()} times")
        return values


class Integer(_Part):
    """Whole numbers from `low` to `high`, both included, where near values are alike."""

    ordered = True

    def __init__(self, size: int, low: ArrayLike, high: ArrayLike) -> None:
        super().__init__(size, low, high)
        bounds = np.concatenate([self.low, self.high])
        if (bounds != np.floor(bounds)).any() or (abs(bounds) > _LARGEST_INTEGER).any():
            raise InputError(f"integer bounds must be whole numbers within ±{_LARGEST_INTEGER}")

    def sample(self, random: np.random.Generator) -> np.ndarray:
        return random.integers(self.low.astype(np.int64), self.high.astype(np.int64) + 1).astype(np.int32)


class Categorical(Integer):
    """Choices from 0 to `choices` - 1, with no order among them."""

    ordered = False

    def __init__(self, size: int, choices: ArrayLike) -> None:
        super().__init__(size, 0, np.asarray(choices) - 1)


class Binary(Categorical):
    """Zeros and ones."""

    def __init__(self, size: int) -> None:
        super().__init__(size, 2)


class Real(_Part):
    """Reals from `low` to `high`."""

    def sample(self, random: np.random.Generator) -> np.ndarray:
        return random.uniform(self.low, self.high)


class Mixed(Space):
    """Several spaces side by side, at most one of them a permutation. A genotype is a tuple of arrays."""

    def __init__(self, *parts: _Part) -> None:
        if not parts or not all(isinstance(part, _Part) for part in parts):
            raise InputError("Mixed takes Permutation, Integer, Categorical, Binary and Real spaces")
        if sum(isinstance(part, Permutation) for part in parts) > 1:
            raise InputError(
                "Mixed takes one Permutation at most; give a second order as Real keys to sort by"
            )
        self._parts = parts
        self.size = sum(part.size for part in parts)

    @property
    def parts(self) -> tuple[_Part, ...]:
        return self._parts

    def sample(self, random: np.random.Generator) -> tuple[np.ndarray, ...]:
        return tuple(part.sample(random) for part in self.parts)
