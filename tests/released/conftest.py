# It is run by a test, and would otherwise be imported for its doctests.
collect_ignore = ["program.py"]
