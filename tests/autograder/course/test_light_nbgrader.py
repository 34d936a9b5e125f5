import subprocess
import sys

PROGRAM = """
import sys
sys.modules["rfc3987_syntax"] = None
from autograder.course.light_nbgrader import import_nbgrader
import_nbgrader("nbgrader.converters")
import nbgrader.api, nbgrader.converters
assert not {"jupyter_server.serverapp", "requests", "setuptools", "bs4"} & sys.modules.keys()

import nbconvert
assert nbconvert.filters.strip_dollars("$x$") == "x"
assert nbgrader.auth.jupyterhub.requests.codes.ok == 200
from nbgrader.server_extensions.formgrader import load_jupyter_server_extension as real
assert real.__module__.startswith("nbgrader.")
"""


def test_slow_modules_are_left_out_and_can_still_be_imported():
    subprocess.run([sys.executable, "-c", PROGRAM], check=True)
