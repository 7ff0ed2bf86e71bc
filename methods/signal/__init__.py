"""Filters, references and the quality of a signal."""
