import os

import pytest
from course_support import Classroom

from autograder.execute.pool import local_pool

# Tests run side by side, and several BLAS threads each would only get in one another's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def pool():
    """Markers for the whole run, so that the libraries are imported once."""
    with local_pool(2) as opened:
        yield opened


@pytest.fixture
def room(tmp_path, pool):
    """A tiny course to hand work in to."""
    return Classroom(tmp_path / "course", pool)
