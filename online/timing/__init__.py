"""From markers, trigger codes and light to each trial's time zero."""
