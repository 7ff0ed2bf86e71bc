"""Where the channels lie: on the cortex or around the head, and in which area of the brain."""
