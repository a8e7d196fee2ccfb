"""A drawing of a solution as plain data, so that it can be stored and drawn without the problem."""

import json
from dataclasses import asdict, dataclass, field
from typing import Self


@dataclass
class Line:
    """A route or a link. Shapes of one `series` share a colour; -1 is grey."""

    x: list[float]
    y: list[float]
    series: int = 0
    width: float = 1.0


@dataclass
class Points:
    """Places of one kind. `marker` is matplotlib's; a `label` goes into the legend."""

    x: list[float]
    y: list[float]
    series: int = -1
    marker: str = "o"
    label: str = ""


@dataclass
class Box:
    """A bar of a Gantt or quay chart, from its lower left corner."""

    x: float
    y: float
    width: float
    height: float
    series: int = 0
    label: str = ""


@dataclass
class Picture:
    """Row `k` of `rows` names the band from y = k to k + 1. A map has equal scales on both axes."""

    lines: list[Line] = field(default_factory=list)
    points: list[Points] = field(default_factory=list)
    boxes: list[Box] = field(default_factory=list)
    x_label: str = ""
    y_label: str = ""
    rows: list[str] = field(default_factory=list)
    is_map: bool = False

    def to_json(self) -> str:
        return json.dumps(asdict(self), default=lambda value: value.tolist())

    @classmethod
    def from_json(cls, text: str) -> Self:
        fields = json.loads(text)
        for name, shape in (("lines", Line), ("points", Points), ("boxes", Box)):
            fields[name] = [shape(**each) for each in fields[name]]
        return cls(**fields)
