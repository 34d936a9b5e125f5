from alembic.script import ScriptDirectory
from nbgrader.dbutil import ALEMBIC_DIR

from autograder.gradebook.connect import _schema_version


def test_a_new_gradebook_gets_the_version_that_alembic_would_give_it():
    assert _schema_version() == ScriptDirectory(ALEMBIC_DIR).get_current_head()
