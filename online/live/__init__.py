"""The analysis of a growing recording: its process, its updates, alarms and the operator's changes."""
