"""A vehicle's part in a platoon that changes: its leader, its place, and how it gets there."""
