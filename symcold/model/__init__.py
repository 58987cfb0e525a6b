"""Policies, stock profiles, laws and cost terms, in symbols only."""
