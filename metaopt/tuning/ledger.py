"""The runs of a tuning: submits each once, and holds what scoring needs of it."""

from ..sweep.runs import Run
from ..sweep.session import Session
from .scoring import Found


class Ledger:
    def __init__(self, session: Session) -> None:
        self.session = session
        self.found: dict[str, Found] = {}
        self.failed = 0
        self._asked: set[str] = set()

    def submit(self, run: Run, retry: bool = True) -> str:
        """Without `retry`, a run that is stored as failed stays so."""
        run_id = run.id
        if run_id not in self._asked:
            self._asked.add(run_id)
            if not retry and run_id in self.session.writer.failed:
                self._keep(run_id, Found.of(self.session.writer.row(run_id), None))
            else:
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
            self._keep(row["run_id"], Found.of(row, fronts.get(row["run_id"])))

    def _keep(self, run_id: str, found: Found) -> None:
        self.found[run_id] = found
        self.failed += bool(found.error)
