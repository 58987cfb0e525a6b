"""Optimal plans for the rows of a table."""
