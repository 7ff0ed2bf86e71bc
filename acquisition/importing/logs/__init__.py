"""Logs of events, and their alignment with a recording."""
