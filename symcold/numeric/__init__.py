"""Generated code, quadrature and intervals."""
