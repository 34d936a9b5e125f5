import os

import pytest
from course_support import Classroom

from autograder.execute.pool import local_pool

# Tests run side by side, and several BLAS threads each would only get in one another's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# `make test` hands out whole files, in order. A slow file that came last would run on alone.
SLOW_FILES = ["test_plain_nbgrader.py", "test_styles.py", "test_manual.py"]


def pytest_collection_modifyitems(items):
    rank = {name: place for place, name in enumerate(SLOW_FILES)}
    items.sort(key=lambda item: rank.get(item.path.name, len(rank)))


@pytest.fixture(scope="session")
def pool():
    """Markers for the whole run, so that the libraries are imported once."""
    with local_pool(2) as opened:
        yield opened


@pytest.fixture
def room(tmp_path, pool):
    """A tiny course to hand work in to."""
    return Classroom(tmp_path / "course", pool)
