"""Mathematics on arrays, in a folder for each subject."""
