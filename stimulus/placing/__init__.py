"""Puts windows on the right screen, and asks the system where they really are."""
