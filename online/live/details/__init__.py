"""What each view of the window shows, worked out in the analysis process. None of it needs Qt."""
