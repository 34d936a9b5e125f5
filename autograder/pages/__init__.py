"""Self-contained pages: feedback for each student, and the class report for the instructor."""
