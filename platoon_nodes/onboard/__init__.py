"""What runs in a vehicle, and nothing that it could not know. Start at `step.py`."""
