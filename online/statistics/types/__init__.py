"""The statistics' results. They never change, and hold no single trial."""
