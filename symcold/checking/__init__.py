"""The checker, which proves or refutes a formula."""
