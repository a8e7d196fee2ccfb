"""What the author of a complete problem may use: readers, pictures and best-known values."""

from .files.errors import unknown_name, warn_unused
from .files.reading import (
    Words,
    holds_json,
    lines_below_title,
    parse_integer,
    parse_number,
    read_json,
    read_sheets,
    read_text,
)
from .files.tables import Table, split_csv, with_decimal_points
from .files.validation import read_model, validate
from .model.picture import Box, Line, Picture, Points
from .model.problem import InstanceSet
from .model.references import Reference

__all__ = [
    "Box",
    "InstanceSet",
    "Line",
    "Picture",
    "Points",
    "Reference",
    "Table",
    "Words",
    "holds_json",
    "lines_below_title",
    "parse_integer",
    "parse_number",
    "read_json",
    "read_model",
    "read_sheets",
    "read_text",
    "split_csv",
    "unknown_name",
    "validate",
    "warn_unused",
    "with_decimal_points",
]
