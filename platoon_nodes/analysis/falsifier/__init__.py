"""The search for the worst case, by real runs."""
