"""What keeps the cost of rises and thresholds from growing with the session."""
