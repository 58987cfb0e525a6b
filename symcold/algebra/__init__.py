"""Symbolic and numeric tools that know nothing of cold chains."""
