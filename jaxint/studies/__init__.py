"""Questions asked of any curve. Knows no particular model."""
