"""The second stage: from markers, trigger codes and light to each trial's time zero."""
