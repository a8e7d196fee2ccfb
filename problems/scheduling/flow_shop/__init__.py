from .problem import FlowShop

__all__ = ["FlowShop"]
