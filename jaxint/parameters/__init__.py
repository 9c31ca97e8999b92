"""Checked records of named parameters, and their dotted paths. Knows no radio."""
