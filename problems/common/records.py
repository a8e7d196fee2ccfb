"""Field types and checks for JSON instances and solutions. The bounds also keep out NaN and overflow."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sized
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

LARGEST = 1e15

Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
Amount = Annotated[float, Field(ge=0, le=LARGEST)]
Positive = Annotated[float, Field(ge=1e-12, le=LARGEST)]
Share = Annotated[float, Field(ge=0, le=1)]
Measure = Annotated[float, Field(ge=0, le=1e9)]  # small enough to be summed beside a penalty
Whole = Annotated[int, Field(ge=0, le=10**9)]


class Record(BaseModel):
    """Unknown fields, such as a name or reference values, are ignored unless they look misspelt."""

    model_config = ConfigDict(allow_inf_nan=False)


def require_length(values: Sized, length: int, field: str, per: str) -> None:
    if len(values) != length:
        raise ValueError(f"{field} needs {length} entries, one for each {per}, not {len(values)}")


def require_shape(table: Iterable[Sized], rows: int, columns: int, field: str, per: str) -> None:
    lengths = [len(row) for row in table]
    if len(lengths) != rows or any(length != columns for length in lengths):
        raise ValueError(f"{field} needs {rows} rows of {columns} numbers ({per})")


def require_indices(values: Iterable[int], count: int, field: str) -> None:
    for value in values:
        if not 0 <= value < count:
            raise ValueError(f"{field} must be from 0 to {count - 1}, not {value}")


def require_distinct(values: Iterable[Hashable], field: str) -> None:
    for value, count in Counter(values).items():
        if count > 1:
            raise ValueError(f"{field} holds {value} more than once")
