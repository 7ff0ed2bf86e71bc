"""What every other folder shares: errors, the types that cross folders, settings and the liblsl set-up."""
