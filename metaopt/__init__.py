"""Benchmark metaheuristics. What `__all__` lists here and in `metaopt.kernels` is public; the rest is not."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api import check as check
    from .api import solve as solve
    from .core.algorithm import Algorithm as Algorithm
    from .core.compiling import kernel as kernel
    from .core.data import Data as Data
    from .core.problem import Problem as Problem

__version__ = "0.1.0"

# Each is imported on first use, so that `import metaopt` loads neither numba nor Ray.
_HOMES = {
    "api": ("solve", "check"),
    "fetching": ("fetch",),
    "listing": ("list_problems", "list_algorithms", "list_instances"),
    "sweep.store": ("load_results",),
    "analysis.comparison": ("compare",),
    "algorithms.deap_toolbox": ("DeapToolbox",),
    "core.algorithm": ("Algorithm",),
    "core.compiling": ("kernel",),
    "core.data": ("Data",),
    "core.errors": ("InputError", "RunError"),
    "core.parameters": ("Parameter",),
    "core.problem": ("Problem", "Objective", "Check"),
    "core.result": ("Result",),
    "core.run": ("Run",),
    "core.spaces": ("Permutation", "Integer", "Categorical", "Binary", "Real", "Mixed"),
    "sweep.replay": ("replay",),
    "sweep.status": ("status",),
    "testing": ("check_problem",),
    "tuning.driver": ("tune",),
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}

# The package `metaopt.sweep` is callable, so that it is the verb too.
__all__ = sorted([*_HOME_OF, "sweep"])


def __getattr__(name: str) -> Any:
    if name == "sweep":
        return import_module(".sweep", __name__)
    if name not in _HOME_OF:
        raise AttributeError(f"module 'metaopt' has no attribute '{name}'")
    return getattr(import_module(f".{_HOME_OF[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
