"""The figures that a script can ask for, with the drawing that they share with the report."""
