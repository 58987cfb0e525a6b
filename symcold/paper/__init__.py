"""Zanoni et al., Energies 2026, 19, 1360: printed values, tables, figures and the audit."""
