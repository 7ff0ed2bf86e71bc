"""What keeps the computer and its console from getting in the way of a session."""
