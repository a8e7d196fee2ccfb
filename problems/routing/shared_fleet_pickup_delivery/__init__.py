"""Multi-depot pickup and delivery with a shared fleet (Wang, Ran, Guan and Zou, 2021)."""

from .problem import SharedFleet

__all__ = ["SharedFleet"]
