import os
import random
import signal
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

# A shell starts background jobs with Ctrl-C ignored, and the processes that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def test_data():
    """The folder with `public/` and `papers/`, whose files may not be committed."""
    folder = os.environ.get("METAOPT_TEST_DATA")
    if not folder:
        pytest.skip("METAOPT_TEST_DATA is not set")
    return Path(folder).resolve()


@pytest.fixture
def inline():
    """Runs are done in this process, and end in the order that `inline.random` gives them."""
    from metaopt.files.errors import RunError
    from metaopt.runs.runner import execute
    from metaopt.sweeps.outcomes import failure, success
    from metaopt.sweeps.session import Session

    state = SimpleNamespace(random=random.Random(0), done=0, stop_at=None, queued=[])

    class Pool:
        size = 1

        def __init__(self):
            self.queue = []

        def submit(self, run_id, run):
            self.queue.append((run_id, run))

        def collect(self, seconds, keep):
            if state.done == state.stop_at:
                raise KeyboardInterrupt
            state.done += 1
            state.queued.append(len(self.queue))
            place = state.random.randrange(len(self.queue)) if state.random else 0
            run_id, (instance, algorithm, seed, _) = self.queue.pop(place)
            try:
                keep(run_id, success(execute(instance.task, algorithm, instance.budget, seed)))
            except RunError as error:
                keep(run_id, failure(str(error)))

        def close(self, keep):
            self.queue.clear()

    def start(session):
        session._pool = Pool()
        return session._pool

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Session, "_start_pool", start)
        state.undo = patch.undo
        yield state
