"""What a marker's label is, which markers are no stimuli, and how a trigger line holds its codes."""
