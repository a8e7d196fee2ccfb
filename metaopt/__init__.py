"""Benchmark metaheuristics.

Public are the names here (see __init__.pyi), in `metaopt.kernels` and in `metaopt.modelling`.
"""

import os

import lazy_loader

__version__ = "0.1.0"

# Each name is imported on first use, so that `import metaopt` loads neither numba, Ray nor Optuna.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

# In a checkout, problems/ and instances/ lie beside this package and not inside it.
if not os.path.isdir(os.path.join(__path__[0], "problems")):
    __path__.append(os.path.dirname(__path__[0]))
