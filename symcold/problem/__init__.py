"""An objective, decisions and constraints. It knows nothing of cold chains."""
