"""From expressions and results to LaTeX that fits a column."""
