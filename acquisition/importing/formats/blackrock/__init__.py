"""Blackrock's files of samples and of events.

Neo gives the stamps of PTP files by no public name, loses events when the clock is reset, and refuses files
that it parts differently.
"""
