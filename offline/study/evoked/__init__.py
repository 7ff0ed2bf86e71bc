"""The evoked responses across participants: grand averages, contrasts, components and tagging."""
