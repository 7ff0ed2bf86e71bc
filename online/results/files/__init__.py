"""The result files, which are the same for the monitor and for `analyze`."""
