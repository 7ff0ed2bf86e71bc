"""A reader for each family of formats, and the choice among them."""
