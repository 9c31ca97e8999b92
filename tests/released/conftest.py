# They are run by tests, and would otherwise be imported for their doctests.
collect_ignore = ["program.py", "2fd028e/program.py", "2fd028e/pattern_program.py"]
