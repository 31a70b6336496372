"""A scenario laid out as the columns that the shared step works on."""
