"""What the engine hands on: the set-up of an analysis, its trials, and its account of each recording."""
