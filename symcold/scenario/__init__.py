"""Checked parameter values, presets, and the files that they come from."""
