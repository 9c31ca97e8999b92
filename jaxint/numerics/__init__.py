"""Special functions, roots and control flow. Knows no radio."""
