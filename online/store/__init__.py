"""The kept trials, appended to and memory-mapped."""
