"""The audit: a verdict, with computed evidence, on the paper's equations, numbers and claims."""
