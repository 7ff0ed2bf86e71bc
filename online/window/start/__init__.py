"""The start window: a page for each step before a session, and the earlier sessions."""
