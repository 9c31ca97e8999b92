"""The best values of some keys that keep every margin at or above 0."""
