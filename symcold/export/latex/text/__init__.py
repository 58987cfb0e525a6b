"""Users' text, set safely."""
