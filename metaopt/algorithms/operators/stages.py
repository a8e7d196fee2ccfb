"""The ways to write the stages of a chain, and the one text that stands for them in results."""

import json
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from ...files.errors import InputError, unknown_name
from ...model.parameters import Parameter, show
from ...runs.loading import parse_assignments

_STAGE = re.compile(r"\s*([^\[\],]+?)\s*(?:\[([^\[\]]*)\])?\s*(?::\s*([-+.\d][^,]*))?(?:,|$)")
_SHARE = Parameter(1.0, low=1e-9, high=1e9)
_FORM = "stages are written as in ga[population=20]:0.7,ls:0.3"
_MOST_STAGES = 1000


class Stage(NamedTuple):
    algorithm: Any
    """A name or a class."""
    params: dict[str, Any]
    share: float | None

    @property
    def name(self) -> str:
        return self.algorithm.__name__ if isinstance(self.algorithm, type) else self.algorithm

    def __str__(self) -> str:
        settings = ",".join(f"{key}={show(value)}" for key, value in sorted(self.params.items()))
        return self.name + f"[{settings}]" * bool(settings) + f":{self.share}" * (self.share is not None)


def read_stages(given: Any) -> list[Stage]:
    """From text, or from a list of such texts, classes, pairs of either and a share, and tables."""
    if isinstance(given, str) and given.lstrip().startswith("["):
        try:
            given = json.loads(given)
        except ValueError:
            raise InputError(f"{_FORM}, or as a JSON list; not {given!r:.80}") from None
    stages = [
        stage for each in (given if isinstance(given, list | tuple) else [given]) for stage in _read(each)
    ]
    if not 1 <= len(stages) <= _MOST_STAGES:
        raise InputError(f"a chain has from 1 to {_MOST_STAGES} stages, not {len(stages)}; {_FORM}")
    return stages


def _read(given: Any) -> list[Stage]:
    if isinstance(given, str):
        return _parse(given)
    if isinstance(given, type):
        given = {"name": given}
    elif isinstance(given, list | tuple) and len(given) == 2:
        given = dict(zip(("name", "params" if isinstance(given[1], Mapping) else "share"), given))
    if not isinstance(given, Mapping):
        raise InputError(f"{_FORM}, or as tables with name, share and params; not {given!r:.80}")
    for key in given.keys() - {"name", "share", "params"}:
        raise unknown_name("key of a stage", key, ("name", "share", "params"))
    name, params, share = given.get("name"), given.get("params", {}), given.get("share")
    if not isinstance(name, str | type) or not isinstance(params, Mapping):
        raise InputError(f"a stage needs a name, and its params are a table; not {given!r:.80}")
    return [Stage(name, dict(params), _share(share))]


def _share(given: Any) -> float | None:
    return None if given is None else _SHARE.convert(given, "a stage's share")


def _parse(text: str) -> list[Stage]:
    stages, place = [], 0
    while place < len(text):
        if not (match := _STAGE.match(text, place)):
            raise InputError(f"{_FORM}, not {text!r:.80}")
        params = parse_assignments(filter(None, (match[2] or "").split(",")), "a stage's parameter")
        stages.append(Stage(match[1], params, _share(match[3])))
        place = match.end()
    return stages


def shares_of(stages: list[Stage]) -> list[float]:
    """Stages without a share divide what the others leave. Where all have one, they are in proportion."""
    stated = [stage.share for stage in stages if stage.share is not None]
    if len(stated) == len(stages):
        return [share / sum(stated) for share in stated]
    if sum(stated) >= 1:
        raise InputError(
            f"the shares add up to {sum(stated):g}, which leaves nothing for the stages without one"
        )
    return [stage.share or (1 - sum(stated)) / (len(stages) - len(stated)) for stage in stages]
