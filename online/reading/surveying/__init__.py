"""Reads ahead of the engine, and settles which markers are stimuli and which channels are brain."""
