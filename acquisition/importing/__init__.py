"""Other formats, turned into XDF so that one reader and one engine serve them all."""
