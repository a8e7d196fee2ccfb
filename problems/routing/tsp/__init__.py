from .problem import TravellingSalesman

__all__ = ["TravellingSalesman"]
