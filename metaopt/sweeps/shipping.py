"""Sending problems and algorithms to machines that share no disk with the driver."""

import hashlib
import pickle
from functools import cache
from importlib import import_module, metadata
from pathlib import Path
from typing import Any


def pack(item: Any) -> bytes:
    """A task or an algorithm, with the user's code that it needs.

    Ray gets bytes, not the object, since it would hand the arrays back read-only.
    """
    # Classes from a script or a notebook travel by value. numba's copy, as run processes import no Ray.
    from numba import cloudpickle

    return pickle.dumps((item.code, cloudpickle.dumps(item)))


def unpack(parcel: bytes) -> Any:
    code, pickled = pickle.loads(parcel)
    if code is None:
        return pickle.loads(pickled)
    from ..runs.user_code import renew_kernels

    code.install()
    code.set_constants()
    item = pickle.loads(pickled)
    renew_kernels(type(getattr(item, "problem", item)))  # importing may have compiled some
    return item


@cache
def installed_version() -> str:
    """metaopt's version and a hash of its sources, which tells two checkouts of one version apart."""
    digest = hashlib.sha256()
    root = Path(__file__).parents[1]
    problems = Path(import_module("metaopt.problems").__path__[0])
    # In a wheel the problems lie inside the root, in a checkout beside it.
    sources = {f"problems/{path.relative_to(problems).as_posix()}": path for path in problems.rglob("*.py")}
    for package in (
        "files",
        "jit",
        "model",
        "search",
        "structures",
        "runs",
        "algorithms",
        "solvers",
        "sweeps",
    ):
        sources |= {path.relative_to(root).as_posix(): path for path in (root / package).rglob("*.py")}
    for name in sorted(sources):
        digest.update(name.encode() + sources[name].read_bytes())
    return f"{metadata.version('metaopt')} (sources {digest.hexdigest()[:8]})"
