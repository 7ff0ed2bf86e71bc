"""What the engine knows, what that means, and the files that hold it."""
