"""Antenna patterns: their gain at an angle, and the angles at which they pass a gain."""
