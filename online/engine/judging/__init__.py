"""The fifth stage: which channels may use each trial."""
