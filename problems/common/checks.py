"""Pieces of the independent checks that many problems need."""

from collections import Counter
from collections.abc import Hashable, Iterable


def each_once(given: Iterable[Hashable], expected: Iterable[Hashable], what: str) -> list[str]:
    """A violation for each item that is missing, repeated or unknown."""
    counts, wanted = Counter(given), dict.fromkeys(expected)
    return [
        *(f"{what} {item} does not exist" for item in counts if item not in wanted),
        *(f"{what} {item} is missing" for item in wanted if item not in counts),
        *(f"{what} {item} occurs {count} times" for item, count in counts.items() if count > 1),
    ]
