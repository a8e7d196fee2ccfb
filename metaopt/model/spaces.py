"""What a genotype may be, and how it lies in the flat row of genes that the algorithms work on."""

from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..files.errors import InputError
from ..jit.data import Data
from .coding import coding_fields

MOST_GENES = 1_000_000
_LARGEST_INTEGER = 2**30


class Space:
    """Genes are one row of 32-bit words: the reals, then the permutation, then the integers.

    A space with a subset, repeated items or several permutations is *coded*: see search/coding.py.
    """

    size: int

    @property
    def parts(self) -> tuple["_Part", ...]:
        raise NotImplementedError

    @cached_property
    def layout(self) -> Data:
        reals = [part for part in self.parts if isinstance(part, Real)]
        orders = [part for part in self.parts if isinstance(part, Permutation)]
        integers = [part for part in self.parts if isinstance(part, Integer)]
        subsets = [part for part in self.parts if isinstance(part, Subset)]
        is_coded = bool(subsets) or len(orders) > 1 or any(len(part._counts) < part.size for part in orders)
        real_count, order_size = sum(part.size for part in reals), sum(part.size for part in orders)
        first_bit, bits = sum(part.size for part in integers), sum(part.size for part in subsets)
        offsets, end = np.zeros((len(self.parts), 2), np.int64), 0
        for kind in (Real, Integer, Permutation, Subset) if is_coded else (Real, Permutation, Integer):
            if is_coded:  # the problem sees neither labels nor bits
                end += {Integer: order_size, Permutation: bits}.get(kind, 0)
            for k, part in enumerate(self.parts):
                if isinstance(part, kind):
                    offsets[k] = 4 * end, part._length
                    end += part._length * (2 if kind is Real else 1)
        integers += [Integer(part.size, int(part.k == part.size), int(part.k > 0)) for part in subsets]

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
            ordered=joined([np.full(part.size, part.ordered) for part in integers], np.bool_)
            & (np.arange(first_bit + bits) < first_bit),
            is_coded=is_coded,
            **coding_fields(
                [part._counts for part in orders if is_coded],
                [(part.size, part.k) for part in subsets],
                first_bit,
                2 * real_count + order_size + first_bit + bits,
            ),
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
        if self.layout.is_coded:
            self._code(genes)
        return genes

    def _code(self, genes: np.ndarray) -> None:
        """Write the labels and bits that stand for what the problem is shown."""
        layout = self.layout
        for start, end, _, _ in layout.segments:
            places = np.argsort(genes[layout.shown_start :][start:end], kind="stable")
            genes[layout.order_start + start + places] = np.arange(start, end)
        for first, _, k, shown in layout.subsets:
            genes[layout.integer_start + first + genes[shown : shown + k]] = 1

    def unpack(self, genes: np.ndarray) -> Any:
        """A copy of a row of genes as the problem sees it: an array, or for a mix a tuple of arrays."""
        views = self._views(genes.copy())
        for part, piece in zip(self.parts, views):
            if isinstance(part, Subset):
                piece.sort()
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

    @property
    def _length(self) -> int:
        """Of its array in a genotype."""
        return self.size

    def validated(self, piece: Any) -> np.ndarray:
        try:
            values = np.asarray(piece, float)
        except (ValueError, TypeError):
            values = np.zeros((0, 0))
        if values.shape != (self._length,):
            raise InputError(f"expected a list of {self._length} numbers, not {piece!r:.80}")
        wrong = ~((self.low[: len(values)] <= values) & (values <= self.high[: len(values)]))
        if not isinstance(self, Real):
            wrong |= values != np.floor(values)
        if wrong.any():
            k, kind = int(wrong.argmax()), "a number" if isinstance(self, Real) else "a whole number"
            raise InputError(
                f"gene {k} must be {kind} from {self.low[k]:g} to {self.high[k]:g}, not {values[k]:g}"
            )
        return values


class Permutation(_Part):
    """An order of the items 0..size-1.

    Parameters
    ----------
    size
        The number of items.
    repeats
        How often each item occurs: one number, or one for each item. The attribute `size` is their sum.
    """

    def __init__(self, size: int, repeats: ArrayLike = 1) -> None:
        last = max(size - 1, 0) if isinstance(size, Integral) else 0
        super().__init__(size, 0, last)
        try:
            counts = np.broadcast_to(np.asarray(repeats, float), self.size)
        except (ValueError, TypeError):
            raise InputError(f"repeats must be one number or {size} numbers, not {repeats!r:.60}") from None
        if not ((counts >= 1) & (counts == np.floor(counts))).all():
            raise InputError(f"repeats must be whole numbers of at least 1, not {repeats!r:.60}")
        if counts.sum() > MOST_GENES:
            raise InputError(f"a Permutation holds at most {MOST_GENES} items, repeats included")
        self._counts = counts.astype(np.int64)
        super().__init__(int(counts.sum()), 0, last)

    def sample(self, random: np.random.Generator) -> np.ndarray:
        items = np.repeat(np.arange(len(self._counts), dtype=np.int32), self._counts)
        return items[random.permutation(self.size)]

    def validated(self, piece: Any) -> np.ndarray:
        values = super().validated(piece)
        counts = np.bincount(values.astype(np.int64), minlength=len(self._counts))
        if (counts != self._counts).any():
            item = (counts - self._counts).argmax()
            wanted = f", not {self._counts[item]}" if len(counts) < self.size else ""
            raise InputError(f"not a permutation: {item} occurs {counts[item]} times{wanted}")
        return values


class Subset(_Part):
    """Exactly `k` of the items 0..n-1. A genotype holds the chosen items in rising order.

    Parameters
    ----------
    n
        The number of items, which is also the attribute `size`.
    k
        How many are chosen, from 0 to `n`.
    """

    k: int

    def __init__(self, n: int, k: int) -> None:
        super().__init__(n, 0, max(n - 1, 0) if isinstance(n, Integral) else 0)
        if not isinstance(k, Integral) or not 0 <= k <= n:
            raise InputError(f"a Subset of {n} items takes a whole number k from 0 to {n}, not {k!r}")
        self.k = int(k)

    @property
    def _length(self) -> int:
        return self.k

    def sample(self, random: np.random.Generator) -> np.ndarray:
        return np.sort(random.permutation(self.size)[: self.k]).astype(np.int32)

    def validated(self, piece: Any) -> np.ndarray:
        values = np.sort(super().validated(sorted(piece) if isinstance(piece, set | frozenset) else piece))
        if len(twice := values[1:][values[1:] == values[:-1]]):
            raise InputError(f"not a subset: {twice[0]:g} occurs more than once")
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
    """Several spaces side by side. A genotype is a tuple of arrays."""

    def __init__(self, *parts: _Part) -> None:
        if not parts or not all(isinstance(part, _Part) for part in parts):
            raise InputError("Mixed takes Permutation, Subset, Integer, Categorical, Binary and Real spaces")
        self._parts = parts
        self.size = sum(part.size for part in parts)

    @property
    def parts(self) -> tuple[_Part, ...]:
        return self._parts

    def sample(self, random: np.random.Generator) -> tuple[np.ndarray, ...]:
        return tuple(part.sample(random) for part in self.parts)
