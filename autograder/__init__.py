"""What instructors run: the `pdc` command, marking, execution and LMS formats."""
