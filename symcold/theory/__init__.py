"""Closed-form sub-problems and the catalogue of named formulas."""
