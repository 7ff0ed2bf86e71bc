"""The start window's five pages."""
