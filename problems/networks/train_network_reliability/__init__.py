"""A reliable train communication network under a budget (Tian, Dong, Jia, Qin and Li, 2014)."""

from .problem import TrainNetworkReliability

__all__ = ["TrainNetworkReliability"]
