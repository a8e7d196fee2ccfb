"""A road network with fixed demands, and its reader for TNTP files (Transportation Networks for Research)."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from metaopt import InputError
from metaopt.modelling import lines_below_title, parse_integer, parse_number, read_text

from ...common.records import LARGEST

MOST_NODES, MOST_LINKS, MOST_POWER = 50_000, 100_000, 20.0

Trips = dict[tuple[int, int], float]
"""Demand by origin and destination, counted from 0."""
_Lines = list[tuple[str, str]]


@dataclass
class Network:
    """Link a takes `free_time * (1 + coefficient * (flow / capacity) ** power)`. Nodes count from 0."""

    nodes: int
    tail: np.ndarray
    head: np.ndarray
    capacity: np.ndarray
    free_time: np.ndarray
    coefficient: np.ndarray
    power: np.ndarray
    first_through: int = 0  # routes may start or end at earlier nodes, but not pass them
    coordinates: list[tuple[float, float]] | None = None
    __always_hashed__ = ("first_through", "coordinates")

    @classmethod
    def of(
        cls,
        nodes: int,
        links: list[tuple[int, int, float, float, float, float]],
        coordinates: list[tuple[float, float]] | None,
        first_through: int = 1,
    ) -> "Network":
        """From rows in the order of the fields, whose nodes count from 1."""
        for tail, head, *_ in links:
            require_nodes(nodes, "a link", tail, head)
            if tail == head:
                raise InputError(f"a link leads from node {tail} to itself")
        if coordinates is not None and len(coordinates) != nodes:
            raise InputError(f"coordinates needs a pair for each of the {nodes} nodes")
        columns = np.array(links, float).T.copy()
        tails, heads = columns[:2].astype(np.int64) - 1
        capacity, free_time, coefficient, power = columns[2:]
        return cls(
            nodes, tails, heads, capacity, free_time, coefficient, power, first_through - 1, coordinates
        )

    @property
    def is_street(self) -> np.ndarray:
        """Whether each link can congest and is no connector of a zone."""
        return (self.coefficient * self.free_time > 0) & (
            np.minimum(self.tail, self.head) >= self.first_through
        )


def require_nodes(nodes: int, what: str, *numbers: int) -> None:
    for number in numbers:
        if not 1 <= number <= nodes:
            raise InputError(f"{what} names node {number}; the nodes are 1 to {nodes}")


def collect_trips(nodes: int, demands: list[tuple[int, int, float]]) -> Trips:
    """Add up rows of origin, destination and flow, whose nodes count from 1. Trips within a zone use no link."""
    trips: Trips = {}
    for origin, destination, flow in demands:
        require_nodes(nodes, "a demand", origin, destination)
        if flow > 0 and origin != destination:
            trips[origin - 1, destination - 1] = trips.get((origin - 1, destination - 1), 0.0) + float(flow)
    return trips


def grid_roads(n: int) -> tuple[list[tuple[float, float]], list[tuple[int, int]]]:
    """The places and roads of an n by n grid with at least two columns. Nodes count from 1, row by row."""
    columns = max(n, 2)
    places = [(float(column), float(-row)) for row in range(n) for column in range(columns)]
    across = [(node, node + 1) for node in range(1, len(places)) if node % columns]
    return places, sorted(across + [(node, node + columns) for node in range(1, len(places) - columns + 1)])


def is_tntp(path: Path) -> bool:
    return path.suffix.lower() == ".tntp" or read_text(path).lstrip().startswith("<")


def read_tntp(path: Path) -> tuple[Network, Trips]:
    """`NAME_net.tntp`, with `NAME_trips.tntp` beside it and, for the picture, `NAME_node.tntp` if it is there."""
    if "_net" not in path.name.lower():
        raise InputError(f"{path}: give the network's file, NAME_net.tntp, with NAME_trips.tntp beside it")
    tags, lines = _sections(path)
    nodes = _tag(path, tags, "NUMBER OF NODES", MOST_NODES)
    count = _tag(path, tags, "NUMBER OF LINKS", MOST_LINKS)
    first_through = _tag(path, tags, "FIRST THRU NODE", nodes + 1)
    if len(lines) != count:
        raise InputError(
            f"{path}: holds {len(lines)} links, not the {count} that it declares; is it cut off?"
        )
    links = [_link(where, text, nodes) for where, text in lines]
    places = _places(_beside(path, "_node"), nodes)
    return Network.of(nodes, links, places, first_through), _trips(_beside(path, "_trips"), nodes)


def _beside(path: Path, part: str) -> Path:
    """The network's other file, in any letter case."""
    wanted = path.with_name(re.sub(r"(.*)_net", rf"\1{part}", path.name, count=1, flags=re.IGNORECASE))
    alike = (each for each in sorted(path.parent.glob("*")) if each.name.lower() == wanted.name.lower())
    return wanted if wanted.exists() else next(alike, wanted)


def _sections(path: Path) -> tuple[dict[str, tuple[str, str]], _Lines]:
    """The metadata and the other lines, each with its place in the file."""
    tags, lines = {}, []
    for number, line in lines_below_title(path, "<"):
        text, where = line.partition("~")[0].strip(), f"{path}, line {number}"
        if tag := re.fullmatch(r"<([^>]*)>(.*)", text):
            tags[" ".join(tag[1].upper().split())] = where, tag[2].strip()
        elif text:
            lines.append((where, text))
    return tags, lines


def _tag(path: Path, tags: dict[str, tuple[str, str]], name: str, high: int) -> int:
    if name not in tags:
        raise InputError(f"{path}: <{name}> is missing")
    return parse_integer(tags[name][1], f"<{name}>", tags[name][0], 1, high)


def _link(where: str, text: str, nodes: int) -> tuple[int, int, float, float, float, float]:
    words = text.replace(";", " ").split()
    if len(words) < 7:
        raise InputError(f"{where}: a link needs tail, head, capacity, length, free-flow time, B and power")
    tail, head = (parse_integer(word, "a node", where, 1, nodes) for word in words[:2])
    time = parse_number(words[4], "the free-flow time", where, 0, LARGEST)
    coefficient = parse_number(words[5], "B", where, 0, LARGEST)
    power = parse_number(words[6], "the power", where, 0, MOST_POWER)
    is_constant = coefficient == 0 or power == 0
    capacity = parse_number(words[2], "the capacity", where, 0 if is_constant else 1e-12, LARGEST)
    if is_constant:
        return tail, head, capacity or 1.0, time * (1 + coefficient), 0.0, 1.0
    if power < 1:
        raise InputError(f"{where}: the power must be 0 or at least 1, not {words[6]}")
    return tail, head, capacity, time, coefficient, power


def _trips(path: Path, nodes: int) -> Trips:
    tags, lines = _sections(path)
    origin, demands = 0, []
    for where, text in lines:
        if heading := re.fullmatch(r"origin\s*(\S+)(.*)", text, re.IGNORECASE):
            origin, text = parse_integer(heading[1], "the origin", where, 1, nodes), heading[2]
        for entry in filter(str.strip, text.split(";")):
            node, colon, flow = (word.strip() for word in entry.partition(":"))
            if not origin or not colon:
                raise InputError(f"{where}: expected 'Origin NODE' and then entries 'NODE : FLOW;'")
            destination = parse_integer(node, "a destination", where, 1, nodes)
            demands.append((origin, destination, parse_number(flow, "a flow", where, 0, LARGEST)))
    total = sum(flow for _, _, flow in demands)
    if "TOTAL OD FLOW" in tags:
        where, word = tags["TOTAL OD FLOW"]
        if abs(parse_number(word, "<TOTAL OD FLOW>", where) - total) > 0.5 + 1e-4 * total:
            raise InputError(
                f"{path}: the flows sum to {total:.10g}, not the {word} declared; is it cut off?"
            )
    if not total:
        raise InputError(f"{path}: holds no trips")
    return collect_trips(nodes, demands)


def _places(path: Path, nodes: int) -> list[tuple[float, float]] | None:
    places = {}
    for where, text in _sections(path)[1] if path.is_file() else []:
        words = text.replace(";", " ").split()
        if len(words) >= 3 and words[0].isdigit():
            places[int(words[0])] = parse_number(words[1], "x", where), parse_number(words[2], "y", where)
    numbers = range(1, nodes + 1)
    return [places[node] for node in numbers] if all(node in places for node in numbers) else None
