"""Samples in a text table, whichever program saved it."""
