"""What the results mean, in the sentences that the window, the terminal and the report share."""
