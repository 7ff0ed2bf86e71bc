"""The last stage: running averages, and the onsets in them."""
