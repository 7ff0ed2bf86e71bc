"""The monitor's tabs, a view to a module."""
