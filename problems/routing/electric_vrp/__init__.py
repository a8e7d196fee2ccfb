"""Electric vehicle routing with time windows (Schneider, Stenger and Goeke, 2014)."""

from .problem import ElectricRouting

__all__ = ["ElectricRouting"]
