"""What tells one run from another, and where its random numbers come from."""

from dataclasses import asdict

from ..files.digest import digest, to_json
from ..model.budget import Budget
from .algorithm import Algorithm
from .outside import Outside
from .task import Task


def revision_of(subject: object) -> int:
    """Of a problem or an algorithm, or its class. A user's has that of the class of ours that it builds on."""
    bases = (subject if isinstance(subject, type) else type(subject)).__mro__
    ours = (vars(each) for each in bases if each.__module__.startswith("metaopt."))
    return next(each["revision"] for each in ours if "revision" in each)


def code_hash(task: Task, algorithm: Algorithm) -> str | None:
    return "-".join(filter(None, (task.code.hash if task.code else None, algorithm_hash(algorithm)))) or None


def algorithm_hash(algorithm: Algorithm) -> str | None:
    """Of the user's code, and of an outside solver's packages and files."""
    own = algorithm.code.hash if algorithm.code else None
    if isinstance(algorithm, Outside):
        return digest([own, algorithm._id_parts()])[:16]
    return own


def run_id(task: Task, algorithm: Algorithm, budget: Budget, seed: int) -> str:
    """Nothing that is at its default enters, so that a release may add settings."""
    problem = task.problem_name, revision_of(task.problem), task.instance_hash, task.options_hash
    search = algorithm.name, revision_of(algorithm), to_json(sorted(changed_params(algorithm).items()))
    stops = sorted((name, value) for name, value in asdict(budget).items() if value is not None)
    return digest([problem, search, stops, int(seed), code_hash(task, algorithm)])[:20]


def stream_of(task: Task, seed: int) -> str:
    """The seed of a run's random numbers, in hexadecimal. All runs of one instance and seed share it."""
    return digest([task.instance_hash, int(seed)])[:32]


def changed_params(algorithm: Algorithm) -> dict[str, object]:
    defaults = algorithm._defaults
    return {name: value for name, value in algorithm.params.items() if (name, value) not in defaults.items()}
