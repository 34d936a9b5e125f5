"""Installing into new environments, outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.install
ROOT = Path(__file__).parents[1]


def run(folder, *command):
    environment = {name: x for name, x in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def environment_with(folder, what):
    run(folder, sys.executable, "-m", "venv", "env")
    scripts = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
    run(folder, scripts / "pip", "install", "--constraint", ROOT / "constraints.txt", what)
    return scripts


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_init_and_demo(tmp_path, route):
    what = f"git+{ROOT.as_uri()}"
    if route == "wheel":
        run(tmp_path, sys.executable, "-m", "build", "--outdir", tmp_path, ROOT)
        [what] = tmp_path.glob("*.whl")
    scripts = environment_with(tmp_path, what)
    run(tmp_path, scripts / "pdc", "init", "term")
    for part in ("course", "solutions", "labs"):
        ours, theirs = (
            {
                p.relative_to(root)
                for p in (root / part).rglob("*.*")
                if "/." not in p.relative_to(root).as_posix()
            }
            for root in (ROOT, tmp_path / "term")
        )
        assert ours == theirs
    assert "5 graded" in run(tmp_path, scripts / "pdc", "demo", "demo")
    assert (tmp_path / "demo/reports/lab2-part1.html").is_file()

    # The installed package carries the solutions, in the midst of libraries that students may read.
    [packaged] = (tmp_path / "env").glob("lib/*/*/autograder/course_files/*/lab2-part1/*.ipynb")
    path = tmp_path / "demo/submitted/s05/lab2-part1/lab2-part1.ipynb"
    notebook = json.loads(path.read_text())
    notebook["cells"].append({"cell_type": "code", "source": f"open({str(packaged)!r})"})
    path.write_text(json.dumps(notebook))
    run(tmp_path / "demo", scripts / "pdc", "grade", "lab2-part1", "--require-confinement")
    graded = json.loads(
        (tmp_path / "demo/autograded" / path.relative_to(path.parents[2])).read_text()
    )
    assert graded["cells"][-1]["outputs"][0]["ename"] == "PermissionError"
    shutil.rmtree(tmp_path / "env")


def test_a_handout_installs_and_runs_alone(tmp_path):
    run(ROOT, sys.executable, "-m", "autograder.cli", "handout", tmp_path / "out")
    scripts = environment_with(tmp_path, tmp_path / "out")
    notebooks = ["course/00-getting-started.ipynb", "labs/lab2-part1/lab2-part1.ipynb"]
    run(tmp_path / "out", scripts / "jupyter", "execute", *notebooks)
    absent = "import importlib.util as u; print(u.find_spec('autograder'), u.find_spec('nbgrader'))"
    assert run(tmp_path / "out", scripts / "python", "-c", absent) == "None None\n"
    shutil.rmtree(tmp_path / "env")
