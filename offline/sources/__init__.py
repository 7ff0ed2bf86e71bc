"""Retinotopy-constrained source estimation: its inputs, the study, and its report."""
