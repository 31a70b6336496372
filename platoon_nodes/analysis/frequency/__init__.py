"""The platoon linearised in cruise: its stability, and its gain against frequency."""
