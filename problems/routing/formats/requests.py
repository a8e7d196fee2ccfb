"""Which stop of a sheet picks up for which."""

from collections import defaultdict

import numpy as np

from metaopt import InputError
from metaopt.modelling import Table

PAIRING = {
    "request": ("request id", "order", "order id", "shipment", "shipment id", "pair", "pair id", "job"),
    "delivery": ("deliver to", "delivers to", "delivery id", "delivery stop", "delivery index"),
    "pickup": ("picked up at", "pickup from", "pickup id", "pickup stop", "pickup index"),
}
_SIDES = {"pickup": 0, "collection": 0, "p": 0, "delivery": 1, "dropoff": 1, "d": 1}


def read_pairs(
    table: Table, keys: list[list[str]], depots: list[int], demands: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Rows of a pickup and its delivery, and each stop's change of load."""
    loads = np.zeros(len(table)) if demands is None else demands.copy()
    rows = [row for row in range(len(table)) if row not in depots]
    if {"delivery", "pickup"} & set(table.columns):
        pairs = _linked(table, keys, rows)
    elif "request" in table.columns:
        pairs = _grouped(table, rows, loads)
    else:
        raise InputError(
            f"{table.path}: needs a column request, with one value for a pickup and its delivery, "
            "or a column delivery that names each pickup's delivery"
        )
    uses = np.bincount(np.array(pairs, int).ravel(), minlength=len(table))
    for row in np.flatnonzero(uses != np.isin(np.arange(len(table)), rows))[:1]:
        raise InputError(f"{_where(table, row)}: each stop but a depot must be in one request")
    for pickup, delivery in pairs:
        if loads[pickup] < 0 or abs(loads[delivery]) not in (0, loads[pickup]):
            raise InputError(
                f"{_where(table, delivery)}: this stop must unload what line {table.lines[pickup]} loads"
            )
        loads[delivery] = -loads[pickup]
    return np.array(pairs, int).reshape(-1, 2), loads


def _where(table: Table, row: int) -> str:
    return f"{table.path}, line {table.lines[row]}"


def _linked(table: Table, keys: list[list[str]], rows: list[int]) -> list[tuple[int, int]]:
    """0 names no stop, as in the files of Li and Lim (2001), unless a customer is so named."""
    named: dict[str, set[int]] = defaultdict(set)
    for names in keys:
        for row in rows:
            named[names[row].casefold()].add(row)
    pairs = set()
    for column in {"delivery", "pickup"} & set(table.columns):
        for row, cell in enumerate(table.texts(column)):
            others = named.get(cell.casefold(), set())
            if cell and (cell != "0" or others):
                if len(others) != 1:
                    raise InputError(f"{_where(table, row)}: {column} must name one stop, not '{cell[:40]}'")
                pairs.add((row, min(others)) if column == "delivery" else (min(others), row))
    return sorted(pairs)


def _grouped(table: Table, rows: list[int], loads: np.ndarray) -> list[tuple[int, int]]:
    """The column type tells which of a request's stops is the pickup, or else the delivery's load is negative."""
    kinds = table.texts("type") if "type" in table.columns else [""] * len(table)
    requests, groups = table.texts("request"), defaultdict(list)
    for row in rows:
        side = _SIDES.get("".join(filter(str.isalpha, kinds[row].lower())), int(loads[row] < 0))
        groups[requests[row].casefold()].append((side, row))
    for members in groups.values():
        if sorted(side for side, _ in members) != [0, 1]:
            raise InputError(
                f"{_where(table, members[0][1])}: request '{requests[members[0][1]][:40]}' needs one pickup and "
                "one delivery, told apart by a column type or by the delivery's negative demand"
            )
    return [(min(members)[1], max(members)[1]) for members in groups.values()]
