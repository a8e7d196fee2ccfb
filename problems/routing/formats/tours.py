"""Tours as other solvers write them."""

import re
from pathlib import Path
from typing import Any

from metaopt import InputError
from metaopt.modelling import Words, read_text, validate

from .depots import read_routes
from .exports import is_table, read_visits
from .tsplib import TsplibFile, is_tsplib


def counted_from_one(solution: Any, size: int) -> list[int]:
    """A tour may count from 0, end where it starts, or be the one route of a list, which may omit the first city."""
    is_route = isinstance(solution, list) and any(isinstance(each, list) for each in solution)
    if is_route and len(solution) != 1:
        raise InputError(f"a tour is one route, not {len(solution)}")
    cities = validate(solution[0] if is_route else solution, list[int], "the tour")
    if len(cities) == size + 1 and cities[0] == cities[-1]:
        cities = cities[:-1]
    if is_route and sorted(cities) in (list(range(1, size)), list(range(2, size + 1))):
        cities = [min(cities, default=1) - 1, *cities]
    return [city + 1 for city in cities] if 0 in cities and size not in cities else cities


def read_tour(path: Path, size: int) -> list[int]:
    """TSPLIB's layout, CVRPLIB's, a table of visits, or bare numbers, perhaps after their count."""
    text = read_text(path)
    if is_table(path):
        return counted_from_one([cities for _, cities in read_visits(path, "stop_number")], size)
    if re.search(r"^\s*route\b", text, re.IGNORECASE | re.MULTILINE):
        return counted_from_one([route for route in read_routes(path) if route], size)
    lines = enumerate(text.replace(",", " ").split("\n"), 1)
    words = TsplibFile(path).words("TOUR_SECTION") if is_tsplib(path) else Words(path, lines)
    cities = words.integers(max(words.remaining, 1), "a city").tolist()
    while cities[-1:] == [-1]:
        cities.pop()
    is_counted = len(cities) > size and cities[0] == size and len(set(cities[1:])) == size
    return counted_from_one(cities[1:] if is_counted else cities, size)
