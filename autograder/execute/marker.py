"""The trusted process: it walks through a notebook, runs hidden tests and decides their marks."""

import pickle
import sys
from contextlib import chdir, closing

from autograder import mark as mark  # loaded before forking, for hidden tests
from autograder.common import scratch
from autograder.common.errors import CourseError
from autograder.common.job import Job, Outcome
from autograder.execute.channel import Channel
from autograder.execute.kernel_client import KernelClient
from autograder.execute.launch import Launcher
from autograder.execute.walk import Walk


def serve(channel: Channel, launcher: Launcher) -> None:
    """Do the coordinator's jobs. Both ends are trusted, so these messages are pickles."""
    while True:
        job = pickle.loads(channel.receive_bytes())
        result: Outcome | CourseError
        try:
            result = run_job(job, launcher)
        except CourseError as error:
            result = error
        except OSError as error:  # this machine's trouble, such as a full disk: not the student's
            result = CourseError(f"Grading had to stop: {error}.")
        except Exception as error:
            result = Outcome({}, job.files, f"{type(error).__name__}: {error}")
        channel.send_bytes(pickle.dumps(result))


def run_job(job: Job, launcher: Launcher) -> Outcome:
    runs, files = {}, job.files
    folder = scratch.make(job.source_files | job.hidden_files)
    loaded_before = set(sys.modules)
    sys.path.insert(0, folder)  # hidden tests may import the assignment's own modules
    try:
        for name, script in job.scripts.items():
            with chdir(folder), closing(KernelClient(launcher, job, files)) as kernel:
                runs[name] = Walk(script, kernel, job).through()
                files = kernel.files()
    finally:
        sys.path.remove(folder)
        # Forget the assignment's modules: the next job may have others of the same names.
        for name in sys.modules.keys() - loaded_before:
            if str(getattr(sys.modules[name], "__dict__", {}).get("__file__")).startswith(folder):
                del sys.modules[name]
        scratch.remove(folder)
    return Outcome(runs, files)
