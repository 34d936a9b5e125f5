"""The list of `pdc`'s commands."""

import typer

from autograder.commands import grading, lms, pages, review, setup

app = typer.Typer(
    help="Hand out, collect and grade the course in the current folder.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (
    *(setup.init, setup.demo, grading.release, grading.check, setup.handout),
    *(lms.collect, grading.grade, review.review, pages.feedback, pages.report),
    *(lms.export, setup.gradescope),
):
    app.command()(command)
