"""The adapter between a vehicle node and a robot that takes a speed and reports a pose."""
