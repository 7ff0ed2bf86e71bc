"""The report: what a chapter holds, how figures look, and the page."""
