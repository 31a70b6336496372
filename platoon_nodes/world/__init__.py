"""What happens to vehicles and to their beacons. Start at `step.py`."""
