"""The figure functions, and the parts that they share."""
