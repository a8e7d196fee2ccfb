"""The table [tuning] of an experiment, and the split of its instances into training and test."""

import fnmatch
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from ..files.digest import digest
from ..files.errors import InputError, unknown_name
from ..model.parameters import Parameter
from ..sweeps.experiment import MOST_RUNS, Experiment
from ..sweeps.runs import Instance

_NUMBERS = {
    "trials": Parameter(50, low=2, high=10_000),
    "batch": Parameter(5, low=1, high=1000),
    "racing": Parameter(True),
    "seed": Parameter(0, low=0, high=2**63 - 1),
    "test_share": Parameter(0.5, low=0.01, high=0.99),
    "test_seeds": Parameter(None, low=1, high=1000),
}
_LISTS = ("train", "test")
_USUAL_BLOCKS = 20
_USUAL_TEST_SEEDS = 5


@dataclass(frozen=True)
class Settings:
    trials: int = 50
    batch: int = 5
    racing: bool = True
    seed: int = 0
    test_share: float = 0.5
    test_seeds: int | None = None
    train: tuple[str, ...] = ()
    test: tuple[str, ...] = ()


@dataclass(frozen=True)
class Split:
    """`train` is in the order in which trials meet it."""

    train: list[Instance]
    test: list[Instance]
    train_seeds: list[int]
    test_seeds: list[int]

    def blocks(self, start: int) -> list[tuple[Instance, int]]:
        """What a trial runs: from the instance `start` on, every one once before any comes again."""
        start %= len(self.train)
        return [(each, seed) for seed in self.train_seeds for each in self.train[start:] + self.train[:start]]

    @property
    def is_unseen(self) -> bool:
        return not set(self.train) & set(self.test)


def read_settings(experiment: Experiment) -> Settings:
    values: dict[str, Any] = {}
    with experiment.field("tuning"):
        for key, value in experiment.tuning.items():
            if key in _NUMBERS:
                values[key] = _NUMBERS[key].convert(value, key)
            elif key in _LISTS:
                names = [value] if isinstance(value, str) else value
                if not (isinstance(names, list | tuple) and names and all(isinstance(n, str) for n in names)):
                    raise InputError(f"{key} must be a list of instance names or patterns, not {value!r:.60}")
                values[key] = tuple(names)
            else:
                raise unknown_name("key", key, [*_NUMBERS, *_LISTS])
        if "test_share" in values and values.keys() & set(_LISTS):
            raise InputError("test_share draws the test instances, and train or test names them; keep one")
    return Settings(**values)


def split_instances(experiment: Experiment, settings: Settings, instances: Sequence[Instance]) -> Split:
    """Depends on the instances' content and the seed, and not on their order in the file."""
    by_problem = defaultdict(list)
    for each in sorted(instances, key=lambda each: _lot(settings.seed, each)):
        by_problem[each.task.problem_name].append(each)
    groups = [by_problem[name] for name in sorted(by_problem)]
    if settings.train or settings.test:
        train, test = _given(experiment, settings, instances)
    else:
        train, test = _drawn([each for group in groups for each in group], settings.test_share)

    # The problems take turns, so that no trial is judged on one of them alone.
    turns = zip_longest(*([each for each in group if each in train] for group in groups))
    ordered = [each for turn in turns for each in turn if each]
    has_seeds = "seeds" in experiment.model_fields_set
    seeds = experiment.seeds if has_seeds else range(math.ceil(_USUAL_BLOCKS / len(train)))
    count = settings.test_seeds or min(max(len(experiment.seeds), _USUAL_TEST_SEEDS), 1000)
    runs = len(experiment.algorithms) * (settings.trials * len(train) * len(seeds) + 2 * len(test) * count)
    if runs > MOST_RUNS:
        raise InputError(
            f"{experiment.source}, tuning: may take {runs:,} runs, and the limit is {MOST_RUNS:,}; "
            "use fewer trials, seeds or instances"
        )
    used = set(seeds)
    fresh = [seed for seed in range(len(used) + count) if seed not in used][:count]
    return Split(ordered, [each for each in instances if each in test], sorted(used), fresh)


def _lot(seed: int, instance: Instance) -> tuple[str, str]:
    return digest([seed, instance.task.instance_hash]), instance.columns["task_hash"]


def _drawn(shuffled: list[Instance], share: float) -> tuple[set[Instance], set[Instance]]:
    # One instance under two sets of options stays on one side.
    contents = list(dict.fromkeys(each.task.instance_hash for each in shuffled))
    if len(contents) == 1:
        return set(shuffled), set(shuffled)
    count = min(max(round(share * len(contents)), 1), len(contents) - 1)
    # Evenly spaced, so that each problem gives its share.
    held = {contents[(2 * k + 1) * len(contents) // (2 * count)] for k in range(count)}
    test = {each for each in shuffled if each.task.instance_hash in held}
    return set(shuffled) - test, test


def _given(
    experiment: Experiment, settings: Settings, instances: Sequence[Instance]
) -> tuple[set[Instance], set[Instance]]:
    sides = []
    for key in _LISTS:
        with experiment.field(f"tuning.{key}"):
            sides.append({each for name in getattr(settings, key) for each in _matching(name, instances)})
    train, test = sides[0] or set(instances) - sides[1], sides[1] or set(instances) - sides[0]
    with experiment.field("tuning"):
        if not train or not test:
            full, empty = ("test", "training") if test else ("train", "the test")
            raise InputError(f"{full} names every instance, and leaves none for {empty}")
        seen = {each.task.instance_hash for each in train}
        for each in instances:
            if each in test and each.task.instance_hash in seen:
                raise InputError(f"{each.task.instance_name} would be both a training and a test instance")
            if each not in train and each not in test:
                raise InputError(f"{each.task.instance_name} is in neither train nor test; add it to one")
    return train, test


def _matching(pattern: str, instances: Sequence[Instance]) -> list[Instance]:
    def names(instance: Instance) -> tuple[str, ...]:
        return instance.task.instance_name, instance.source, instance.source.rpartition("#")[0]

    found = [each for each in instances if pattern and pattern in names(each)]
    found = found or [each for each in instances if fnmatch.filter(filter(None, names(each)), pattern)]
    if not found:
        known = dict.fromkeys(each.task.instance_name for each in instances)
        raise unknown_name("instance of [[problems]]", pattern, known)
    return found
