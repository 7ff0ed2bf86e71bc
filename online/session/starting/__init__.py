"""What the start window does: the set-up, the live streams, the check and the commands that it runs."""
