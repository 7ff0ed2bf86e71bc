"""Follows a growing recording in threads, with its alarms and the operator's changes."""
