"""Passages of prose and equations."""
