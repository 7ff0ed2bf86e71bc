"""The scales, colours and placing that the window and the report share."""
