"""Experiments, Ray actors and the Parquet store."""

import sys
from types import ModuleType
from typing import Any


class _CallablePackage(ModuleType):
    """Python binds `metaopt.sweep` to this package on import, so the package has to be the verb too."""

    def __call__(self, experiment: Any, out: Any, **settings: Any) -> Any:
        from .driver import sweep

        return sweep(experiment, out, **settings)


sys.modules[__name__].__class__ = _CallablePackage
