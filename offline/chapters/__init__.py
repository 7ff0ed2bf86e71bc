"""The analyses of one participant, each as a chapter of the report."""
