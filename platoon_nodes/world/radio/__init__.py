"""The shared channel: who sends when, and each beacon's chance from places and load."""
