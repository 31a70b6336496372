"""The loop as machine code: its memory, its compiler and its cache."""
