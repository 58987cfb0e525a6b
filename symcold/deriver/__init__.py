"""Closed-form optima and their proofs, for any problem."""
