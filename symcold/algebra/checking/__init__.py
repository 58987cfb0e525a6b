"""Decide whether two expressions are equal over the domain of their parameters."""
