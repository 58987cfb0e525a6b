"""LaTeX, tables and plots."""
