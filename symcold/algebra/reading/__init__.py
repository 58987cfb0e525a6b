"""Formulas from plain text and LaTeX. The text is parsed, never evaluated."""
