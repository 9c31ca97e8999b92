"""Margins that hold with some confidence where a scenario's inputs are uncertain."""
