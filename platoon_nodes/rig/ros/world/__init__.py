"""The world node: it moves the vehicles, paces the run and records it."""
