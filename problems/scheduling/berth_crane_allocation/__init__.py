"""Continuous berth allocation with quay-crane assignment (Xiao and Hu, 2014)."""

from .problem import BerthCraneAllocation

__all__ = ["BerthCraneAllocation"]
