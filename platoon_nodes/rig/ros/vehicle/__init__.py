"""The vehicle node: one controller, between its sensors, its radio and its drive."""
