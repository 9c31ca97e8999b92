"""The search over the Earth for the place at which a margin is least."""
