"""Sweeps, comparisons and fitting."""
