"""Many participants: analysing them side by side, and pooling their results."""
