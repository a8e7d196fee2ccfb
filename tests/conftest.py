import os
import signal
from pathlib import Path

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
