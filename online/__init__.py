"""Everything from a recording's records to the monitor's window."""
