"""Takes an engine through finished or growing files, for live and offline alike."""
