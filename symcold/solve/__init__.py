"""Evaluation, the exact search, and batches."""
