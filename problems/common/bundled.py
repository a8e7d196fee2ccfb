"""The files that come with the built-in problems."""

from importlib import resources
from pathlib import Path


def bundled(problem: str, file: str) -> Path:
    return Path(str(resources.files("metaopt.instances")), problem, file)
