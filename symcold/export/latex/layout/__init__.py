"""Fitting formulas into a width."""
