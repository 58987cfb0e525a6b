"""Parameters, special functions, signs and parsing. It knows nothing of cold chains."""
