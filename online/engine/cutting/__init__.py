"""The fourth stage: each trial's samples, cut from the clean signal."""
