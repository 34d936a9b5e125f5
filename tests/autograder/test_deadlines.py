
import pytest
from lms_support import make_course, record

from autograder.deadlines import apply_deadlines
from autograder.gradebook import open_gradebook

ZONE = 'c.Deadlines.timezone = "America/New_York"'
DUE = 'c.Deadlines.due = {"lab1": "2027-03-12 17:00"}'  # 22:00 UTC; clocks change on the 14th
TEN = "c.Deadlines.percent_per_day = 10"
TIMES = {
    "s01": "2027-03-12 22:00:00 UTC",
    "s02": "2027-03-12 22:00:01 UTC",
    "s03": "2027-03-15 21:30:00 UTC",
}


@pytest.fixture
def root(tmp_path):
    record(make_course(tmp_path), dict.fromkeys(TIMES, (6, 2)), times=TIMES)
    return tmp_path


def apply(root, *settings):
    course = make_course(root, *settings)
    with open_gradebook(course) as book:
        warnings = apply_deadlines(course, book, "lab1")
    with open_gradebook(course) as book:
        lost = [book.find_submission("lab1", who).late_submission_penalty for who in TIMES]
    return [round(points, 9) for points in lost], warnings


@pytest.mark.parametrize(
    ("settings", "lost"),
    [
        ([], [0, 0, 0]),
        ([TEN], [0, 0.8, 2.4]),
        ([TEN, 'c.Deadlines.percent_of = "maximum"'], [0, 1, 3]),
        (["c.Deadlines.percent_per_day = 50", 'c.Deadlines.percent_of = "maximum"'], [0, 5, 8]),
        ([TEN, "c.Deadlines.max_percent = 25"], [0, 0.8, 2]),
        ([TEN, "c.Deadlines.grace_minutes = 5"], [0, 0, 2.4]),
        ([TEN, "c.Deadlines.zero_after_days = 2"], [0, 0.8, 8]),
        (["c.Deadlines.zero_after_days = 0"], [0, 8, 8]),
        (['c.LateSubmissionPlugin.penalty_method = "zero"'], [0, 8, 8]),
        (['c.LateSubmissionPlugin.penalty_method = "zero"', TEN], [0, 0.8, 2.4]),
        ([TEN, 'c.Deadlines.extensions = {"lab1": {"s03": "2027-03-15"}}'], [0, 0.8, 0]),
        ([TEN, 'c.Deadlines.extensions = {"lab1": {"s03": "72 hours"}}'], [0, 0.8, 0]),
        ([TEN, 'c.Deadlines.extensions.update({"lab1": {"s03": "3 days"}})'], [0, 0.8, 0.8]),
    ],
)
def test_penalties(root, settings, lost):
    assert apply(root, ZONE, DUE, *settings) == (lost, [])
