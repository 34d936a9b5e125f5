"""`pdc grade` against `nbgrader autograde` on different submissions of one assignment.

    python benchmarks/grading.py                       # 30 submissions of lab2-part1
    python benchmarks/grading.py --real-kernel         # also pdc in a real Jupyter kernel
    python benchmarks/grading.py --two-nbgraders       # also two nbgrader processes at once
    python benchmarks/grading.py --assignment slowest  # the one that takes pdc longest; or a name
    python benchmarks/grading.py --scaling             # pdc alone, on 30 and on 300

Run it on an otherwise idle machine. Times are those of whole commands, start-up included.
`pdc grade` is over so soon that one slow moment of the machine can double its time. So it is run
on six fresh copies of the class, half before nbgrader and half after, and the median counts.
"""

import argparse
import json
import os
import random
import shutil
import statistics
import subprocess
import sys
import sysconfig
import tempfile
import time
import timeit
from functools import partial
from pathlib import Path

import psutil

from autograder.authoring.samples import sample_job, worked_copy
from autograder.course.assignment import load_assignment
from autograder.course.folder import load_course
from autograder.execute.pool import local_pool
from autograder.gradebook.connect import open_gradebook
from autograder.gradebook.read import automatic_marks

ROOT = Path(__file__).parents[1]
LAB = "lab2-part1"
WANTED = 20  # times nbgrader's speed, on 30 submissions of LAB
RUNS = 6  # of `pdc grade`
ENVIRONMENT = os.environ | {"PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]}
ENVIRONMENT.pop("PYTHONDONTWRITEBYTECODE", None)  # or every run would compile the grader again
OWN_PLOT = """
import matplotlib.pyplot as plt
plt.plot([80 + 10 * (1 - 0.97**t) for t in range(251)])
plt.xlabel("Time (ksec)"); plt.ylabel("CA (mol/m³)"); plt.title(student_id)
"""


def slowest() -> str:
    """The assignment whose solution takes longest to grade, once the marker has seen it before."""
    course, seconds = load_course(ROOT), {}
    with local_pool(1) as pool:
        for name in course.assignments():
            job = sample_job(course, load_assignment(course, name), "s00")
            seconds[name] = min(timeit.repeat(partial(pool.run, job), number=1, repeat=3))
    print("Seconds for one submission:", ", ".join(f"{n} {x:.2f}" for n, x in seconds.items()))
    return max(seconds, key=seconds.__getitem__)


def make_class(folder: Path, name: str, students: range) -> Path:
    """Finished labs, each with its own rounding and mistakes, and a Matplotlib plot of its own."""
    shutil.copytree(ROOT / "solutions" / name, folder / "solutions" / name)
    shutil.copy(ROOT / "nbgrader_config.py", folder)
    course = load_course(folder)
    assignment = load_assignment(course, name)
    with local_pool(1) as pool:
        audit = pool.run(sample_job(course, assignment, "s00", audit=True)).runs[name].audit
    assert audit is not None
    for number in students:
        draw, student = random.Random(number), f"s{number:03}"
        typed = {key: x for key, x in audit.rounded.items() if draw.random() < 0.5}
        typed |= {key: x for key, x in audit.mistaken.items() if draw.random() < 0.2}
        notebook = worked_copy(assignment.notebooks[0], student, typed=typed)
        blank = {"metadata": {}, "outputs": [], "execution_count": None}
        notebook["cells"].append({"id": "own", "cell_type": "code", "source": OWN_PLOT, **blank})
        (target := course.folder("submitted", name, student)).mkdir(parents=True)
        (target / f"{name}.ipynb").write_text(json.dumps(notebook))
    return folder


def timed(folders: list[Path], *command: str, watch: bool = False) -> tuple[float, float]:
    """Run a command in each folder at once. Returns seconds, and the first one's peak MB.

    The memory is looked at only with `watch`, because that takes time from the command.
    """
    start, peak = time.perf_counter(), 0
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    running = [
        subprocess.Popen(command, cwd=folder, env=ENVIRONMENT, **quiet) for folder in folders
    ]
    while watch and running[0].poll() is None:
        peak = max(peak, psutil.Process(running[0].pid).memory_info().rss)
        time.sleep(0.02)
    codes = [process.wait() for process in running]
    if any(codes):
        sys.exit(f"{' '.join(command)} failed in {folders[0]}")
    return time.perf_counter() - start, peak / 1e6


def marks_and_plots(name: str, *folders: Path) -> tuple[dict[str, object], int, int]:
    """Everyone's marks, the number of plots kept, and the number that pdc says it left out."""
    marks: dict[str, object] = {}
    kept = left_out = 0
    for folder in folders:
        course = load_course(folder)
        with open_gradebook(course) as gradebook:
            marks |= automatic_marks(course, gradebook, name)
        for path in folder.glob("autograded/*/*/*.ipynb"):
            for cell in json.loads(path.read_bytes())["cells"]:
                for output in cell.get("outputs", ()):
                    kept += "image/png" in output.get("data", ())
                    left_out += "".join(output.get("text", "")).count("not drawn during grading")
    return marks, kept, left_out


def compare(work: Path, name: str, count: int, *, real_kernel: bool, two_nbgraders: bool) -> None:
    ours = make_class(work / "pdc", name, range(count))
    spares = [shutil.copytree(ours, work / f"spare{n}") for n in range(RUNS - 1)]
    ways = {"pdc grade": [ours], "pdc grade, nothing changed": [ours]}
    if real_kernel:
        real = shutil.copytree(ours, work / "real")
        with (real / "nbgrader_config.py").open("a") as config:
            config.write('\nc.Grading.kernel = "real"\n')
        ways["pdc grade, in a real kernel"] = [real]
    ways["nbgrader autograde"] = [shutil.copytree(ours, work / "nbgrader")]
    if two_nbgraders:
        halves = [make_class(work / f"half{n}", name, range(n, count, 2)) for n in (0, 1)]
        ways["nbgrader, two processes"] = halves
    for way, folders in ways.items():
        if way.startswith("nbgrader"):  # not timed, although `pdc grade` does this work too
            timed(folders, "nbgrader", "generate_assignment", name)

    print(f"{count} submissions of {name}")
    times, found = {}, {}
    runs = [timed([spares.pop()], "pdc", "grade", name)[0] for _ in range(RUNS // 2 - 1)]
    for way, folders in ways.items():
        command = ("pdc", "grade") if way.startswith("pdc") else ("nbgrader", "autograde")
        times[way] = timed(folders, *command, name)[0]
        found[way] = marks_and_plots(name, *folders)
    runs += [times["pdc grade"], *(timed([each], "pdc", "grade", name)[0] for each in spares)]
    times["pdc grade"] = statistics.median(runs)
    print("Runs of pdc grade:", ", ".join(f"{seconds:.1f}" for seconds in runs), "s")
    for way, (_, kept, left_out) in found.items():
        ratio = times[way] / times["pdc grade"]
        print(f"{way:28}{times[way]:7.1f} s{ratio:7.2f} times pdc grade", end="; ")
        print(f"{kept} plots kept, {left_out} supplied ones left out")
    marks, plots, _ = found["nbgrader autograde"]
    # An explorer draws nothing if it is given a wrong answer that it cannot use, hence "<".
    if any(theirs != marks or kept + left < plots for theirs, kept, left in found.values()):
        sys.exit("The marks differ, or plots are missing.")
    print("All give the same marks.")
    if (name, count) == (LAB, 30) and times["nbgrader autograde"] < WANTED * times["pdc grade"]:
        sys.exit(f"pdc grade is less than {WANTED} times faster.")


def scaling(work: Path, name: str) -> None:
    runs = {
        count: timed(
            [make_class(work / str(count), name, range(count))], "pdc", "grade", name, watch=True
        )
        for count in (30, 300)
    }
    for count, (seconds, peak) in runs.items():
        print(f"{count:4} submissions{seconds:7.1f} s, coordinator's peak {peak:.0f} MB")
    slower, larger = (runs[300][i] / runs[30][i] for i in (0, 1))
    print(
        f"Ten times the class takes {slower:.1f} times as long and {larger:.2f} times the memory."
    )
    if slower > 11 or larger >= 1.5:
        sys.exit("That is worse than linear time, or half as much memory again.")


def main() -> None:
    parser = argparse.ArgumentParser(description="Time pdc grade.")
    parser.add_argument("--assignment", default=LAB, help='a name, or "slowest"')
    parser.add_argument("--submissions", type=int, default=30)
    for flag in ("--real-kernel", "--two-nbgraders", "--scaling"):
        parser.add_argument(flag, action="store_true")
    asked = parser.parse_args()
    name = slowest() if asked.assignment == "slowest" else asked.assignment
    with tempfile.TemporaryDirectory() as temporary:
        if asked.scaling:
            scaling(Path(temporary), name)
        else:
            extra = {"real_kernel": asked.real_kernel, "two_nbgraders": asked.two_nbgraders}
            compare(Path(temporary), name, asked.submissions, **extra)


if __name__ == "__main__":
    main()
