"""Expressions as an author would write them."""
