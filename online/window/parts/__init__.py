"""The plots, tables and captions that the views are made of."""
