"""Sustainable waste network design (Olapiriyakul, Pannakkong, Kachapanya and Starita, 2019)."""

from .problem import WasteNetworkDesign

__all__ = ["WasteNetworkDesign"]
