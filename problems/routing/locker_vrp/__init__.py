"""Vehicle routing with home delivery or parcel lockers (Mancini, 2019)."""

from .problem import LockerRouting

__all__ = ["LockerRouting"]
