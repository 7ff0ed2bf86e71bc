"""The commands: their options and their messages."""
