"""The stimuli as arrays of pixels."""
