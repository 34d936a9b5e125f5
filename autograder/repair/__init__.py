"""From the files that a student handed in to notebooks that are fit to run."""
