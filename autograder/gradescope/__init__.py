"""Grading on Gradescope: `build` makes the zip, and `run` is what the zip runs."""
