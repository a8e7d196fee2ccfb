"""The runs of a tuning: submits each once, and holds what scoring needs of it."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from ..files.digest import to_json
from ..store.schema import SUPERSEDED
from ..store.writer import Writer
from ..sweeps import matching
from ..sweeps.matching import Matcher, current_revisions, stored_revisions
from ..sweeps.runs import Instance, Run
from ..sweeps.session import Session
from .scoring import Found
from .space import SearchSpace


class Unfinished(Exception):
    """A study of an earlier revision asks for a run that is not stored, and that cannot be made any more."""


class StoredRuns:
    """The runs in a folder that were made with the revisions that one study began with."""

    def __init__(self, writer: Writer, space: SearchSpace, instances: Sequence[Instance]) -> None:
        instances = [space.budgeted[each] for each in instances]
        algorithm, matcher = space.default, Matcher(instances, {})
        wanted = {each: space.origin.revisions(each, algorithm) for each in instances}
        self.is_outdated = any(wanted[each] != current_revisions(each, algorithm) for each in instances)
        self.labelled: list[str] = []
        """Those of them that bear the study's label."""
        self.space = space
        self._ids: dict[tuple[Instance, int, str | None], str] = {}
        settings: dict[tuple[str, str], str | None] = {}
        for rows in writer.scan(matching.COLUMNS):
            for row in rows:
                instance = matcher.instance(row)
                if (
                    not instance
                    or row["algorithm_name"] != algorithm.name
                    or not matching.has_code_of(row, algorithm)
                    or stored_revisions(row, instance, algorithm) != wanted[instance]
                ):
                    continue
                if (texts := (row["params"], row["default_params"])) not in settings:
                    settings[texts] = self._setting(json.loads(texts[0]), json.loads(texts[1] or texts[0]))
                key = instance, row["seed"], settings[texts]
                if row["status"] == "ok" or key not in self._ids:
                    self._ids[key] = row["run_id"]
                if row["algorithm"].rpartition("-")[0] == space.label:
                    self.labelled.append(row["run_id"])

    def find(self, run: Run, params: Mapping[str, Any]) -> str | None:
        return self._ids.get((run.instance, run.seed, to_json(sorted(params.items())))) if self._ids else None

    def _setting(self, params: dict[str, Any], defaults: dict[str, Any]) -> str | None:
        """None where the run sets a parameter that the study does not know."""
        known = self.space.in_own_names(params)
        renamed = self.space.default._renamed
        others = renamed(params).keys() - renamed(known).keys()
        if any(renamed(params)[name] != renamed(defaults).get(name) for name in others):
            return None
        return to_json(sorted(known.items()))


class Ledger:
    def __init__(self, session: Session, stored: Mapping[str, StoredRuns]) -> None:
        self.session = session
        self.found: dict[str, Found] = {}
        self.failed = 0
        self._stored = stored
        self._asked: set[str] = set()

    def submit(self, study: str, run: Run, params: Mapping[str, Any], retry: bool = True) -> str:
        """`params` are the run's in the study's terms. Without `retry`, a run that is stored as failed stays so."""
        stored, writer = self._stored[study], self.session.writer
        run = run._replace(instance=stored.space.budgeted[run.instance])
        found = stored.find(run, params)
        if stored.is_outdated and not found:
            raise Unfinished
        if found and found in writer and (writer.is_done(found) or stored.is_outdated or not retry):
            if found not in self._asked:
                self._asked.add(found)
                self.session.recall(found)
            return found
        run_id = run.id
        if run_id not in self._asked:
            self._asked.add(run_id)
            if found and found != run_id and found in writer and found not in self._asked:
                writer.move([found], Writer(writer.folder / SUPERSEDED))
            self.session.submit(run)
        return run_id

    def has(self, run_ids: list[str]) -> bool:
        # The last to be submitted is the likeliest to be missing.
        return all(run_id in self.found for run_id in reversed(run_ids))

    def collect(self) -> None:
        """Waits a moment for runs to end."""
        rows = self.session.finished()
        several = [row["run_id"] for row in rows if row["feasible"] and len(row["objective_names"]) > 1]
        fronts = self.session.fronts(several)
        for row in rows:
            self.found[row["run_id"]] = found = Found.of(row, fronts.get(row["run_id"]))
            self.failed += bool(found.error)
