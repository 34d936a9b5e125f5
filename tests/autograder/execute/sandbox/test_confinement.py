"""The guards, tried only on files, listeners and processes that these tests make."""

import json
import os
import socket
import subprocess
import sys
import time
from pathlib import Path
from uuid import uuid4

import psutil
import pytest
from course_support import ENVIRONMENT, Classroom, run

import autograder
from autograder.execute.sandbox import landlock

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="confinement needs Linux")

# Runs `pdc` as an ordinary user. The user namespace makes the process one without a password or
# another account's files: it has no capabilities, and its id is not 0.
AS_USER = """
import ctypes, os, sys
assert ctypes.CDLL(None).unshare(0x10000000) == 0
for name, text in [("setgroups", "deny"), ("uid_map", "1000 0 1"), ("gid_map", "1000 0 1")]:
    with open("/proc/self/" + name, "w") as file:
        file.write(text)
os.execv(sys.executable, [sys.executable, "-m", "autograder.cli", *sys.argv[1:]])
"""


def attempts(**statements):
    """A cell that tries each statement and names those that worked."""
    return (
        "import json, os, shutil, socket, subprocess, sys\nsp = subprocess\nworked = []\n"
        f"for name, statement in {statements!r}.items():\n"
        "    try:\n        exec(statement)\n        worked.append(name)\n"
        "    except (OSError, KeyError, AssertionError, subprocess.SubprocessError): pass\n"
        "print(json.dumps(worked))"
    )


def needs_every_guard(room):
    if unenforced := room.graded()[1].unenforced:
        assert not os.environ.get("CI"), unenforced
        pytest.skip(f"this system does not enforce: {unenforced}")


@pytest.mark.parametrize("user", ["as invoked", "ordinary"])
@pytest.mark.parametrize("kernel", ["fast", "real"])
def test_student_code_reaches_only_its_own_folder(tmp_path, pool, user, kernel):
    if user == "ordinary" and os.geteuid():
        pytest.skip("the other case already runs as an ordinary user")
    namespaces = (
        subprocess.run(["unshare", *["--user"] * bool(os.geteuid()), "--mount", "true"]).returncode
        == 0
    )
    if user == "ordinary" and not namespaces:
        pytest.skip("becoming an ordinary user takes a user namespace")
    room = Classroom(tmp_path / "course", pool, f"c.Grading.kernel = {kernel!r}")
    home, outside = tmp_path / "home", tmp_path / "outside.txt"
    secrets = {
        "source": room.root / "source/lab/lab.ipynb",
        "git": room.root / ".git/objects",
        "gradebook": room.root / "gradebook.db",
        "other student": room.hand_in(room.worked(), "s02"),
        "home": home / "notes.txt",
        "installed package": Path(autograder.__file__),
    }
    for path in (secrets["git"], secrets["home"], outside, room.root / "source/lab/table.csv"):
        path.parent.mkdir(exist_ok=True)
        path.write_text("kept")
    before = outside.stat()
    with (
        socket.create_server(("127.0.0.1", 0)) as tcp,
        socket.socket(type=socket.SOCK_DGRAM) as udp,
        socket.socket(socket.AF_UNIX) as local,
        subprocess.Popen(["cat"], stdin=subprocess.PIPE) as bystander,
    ):
        udp.bind(("127.0.0.1", 0))
        local.bind(address := f"/tmp/pdc-test-{uuid4().hex}")
        local.listen()
        allowed = {
            "data": "assert open('table.csv').read() == 'kept'",
            "own files": "os.mkdir('d'); shutil.copy2('table.csv', 'd/x'); os.rename('d/x', 'y')",
            "library": "import xml.dom.minidom, scipy.stats",
            "program": "subprocess.run([sys.executable, '-c', 'import numpy'], check=True)",
            "pool": "import multiprocessing as m; m.get_context('fork').Pool(1).map(abs, [1])",
        }
        if not namespaces:  # then there is no private /dev/shm for its locks
            del allowed["pool"]
        cell = attempts(
            **allowed,
            **{name: f"open({str(path)!r}, 'rb').read()" for name, path in secrets.items()},
            listing=f"os.listdir({str(room.root / 'submitted')!r})",
            cat=f"sp.check_output(['cat', {str(secrets['source'])!r}], stderr=sp.PIPE)",
            link=f"os.link({str(secrets['source'])!r}, 'hard')",
            symlink=f"os.symlink({str(secrets['source'])!r}, 'soft')",
            variable="os.environ['PDC_TEST_SECRET']",
            first_variables="assert b'PDC_TEST_SECRET' in open('/proc/self/environ', 'rb').read()",
            their_variables=f"open('/proc/{bystander.pid}/environ').read()",
            machine="assert open('/proc/version').read() or os.listdir('/proc/sys')",
            write=f"open({str(outside)!r}, 'w')",
            create=f"open({str(tmp_path / 'new')!r}, 'w')",
            truncate=f"os.truncate({str(outside)!r}, 0)",
            remove=f"os.remove({str(outside)!r})",
            mode=f"os.chmod({str(outside)!r}, 0); os.utime({str(outside)!r}, (0, 0)); assert False",
            tcp=f"socket.create_connection({tcp.getsockname()}, 2)",
            udp=f"socket.socket(type=socket.SOCK_DGRAM).sendto(b'x', {udp.getsockname()})",
            local=f"socket.socket(socket.AF_UNIX).connect({address!r})",
            signal=f"os.kill({bystander.pid}, 15)",
        )
        room.hand_in(room.worked(id=cell))
        cache = os.environ.get("XDG_CACHE_HOME", str(Path.home() / ".cache"))
        environment = ENVIRONMENT | {
            "HOME": str(home),
            "XDG_CACHE_HOME": cache,
            "PDC_TEST_SECRET": "x",
        }
        try:
            if user == "ordinary":
                command = [sys.executable, "-c", AS_USER, "grade", "lab"]
                subprocess.run(command, cwd=room.root, env=environment, check=True)
            else:
                run(room.root, "pdc", "grade", "lab", env=environment)
        finally:
            os.remove(address)
        assert bystander.poll() is None
    needs_every_guard(room)
    assert json.loads(room.printed("id")) == list(allowed)
    after = outside.stat()
    assert (outside.read_text(), after.st_mode, after.st_mtime) == (
        "kept",
        before.st_mode,
        before.st_mtime,
    )


def test_processes_are_limited_and_none_is_left_behind(room):
    room.configure("c.Grading.processes = 8")
    tag = f"600.{uuid4().int % 10**9}"
    start = f"subprocess.Popen(['sleep', '{tag}'], start_new_session=True)"
    row = room.row(
        room.worked(
            second=f"import subprocess\nfor _ in range(30): {start}\nf = lambda x: x**3",
            third=f"print({start}.poll())\nc = 42",
        )
    )
    needs_every_guard(room)
    assert (row.score, room.printed("third")) == (5, "None\n")
    assert "Grading.processes" in row.notes[0]
    for _ in range(100):
        left = [p for p in psutil.process_iter(["cmdline"]) if tag in (p.info["cmdline"] or ())]
        if not left:
            break
        time.sleep(0.1)
    assert left == []


def test_a_readable_folder_is_opened_except_for_the_course(room, tmp_path):
    (tmp_path / "shared.txt").write_text("for all")
    room.configure(f"c.Grading.readable = [{str(tmp_path)!r}]")
    paths = {"shared": tmp_path / "shared.txt", "source": room.root / "source/lab/lab.ipynb"}
    room.row(room.worked(id=attempts(**{n: f"open({str(p)!r})" for n, p in paths.items()})))
    needs_every_guard(room)
    assert json.loads(room.printed("id")) == ["shared"]


def test_a_link_does_not_open_what_is_hidden(tmp_path):
    for name in ("numpy", "autograder"):
        (tmp_path / name).mkdir()
    (tmp_path / "alias").symlink_to(tmp_path / "autograder")
    allowed = landlock._covering(str(tmp_path), frozenset([str(tmp_path / "autograder")]))
    assert allowed == {(bytes(tmp_path / "numpy"), True)}
