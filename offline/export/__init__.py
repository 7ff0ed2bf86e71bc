"""Recordings as a BIDS dataset."""
