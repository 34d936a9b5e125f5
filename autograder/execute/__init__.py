"""Running notebooks.

The coordinator hands a `Job` to a trusted *marker* process, which holds the tests. The marker
drives a confined *kernel* process, which holds the student's code and answers in plain data.
"""
