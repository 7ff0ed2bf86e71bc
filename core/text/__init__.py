"""The tables and notes that people write and read."""
