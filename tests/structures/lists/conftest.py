from pathlib import Path

import pytest

from metaopt.runs.loading import find_problem


@pytest.fixture(scope="session")
def model():
    """A class of list_models.py, by name."""
    return lambda name: find_problem(f"{Path(__file__).with_name('list_models.py')}:{name}")[0]
