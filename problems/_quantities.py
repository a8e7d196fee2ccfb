"""Number types for the fields of JSON instances and solutions. Their bounds also keep out NaN and overflow."""

from typing import Annotated

from pydantic import Field

LARGEST = 1e15

Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
Amount = Annotated[float, Field(ge=0, le=LARGEST)]
Positive = Annotated[float, Field(ge=1e-12, le=LARGEST)]
Share = Annotated[float, Field(ge=0, le=1)]
