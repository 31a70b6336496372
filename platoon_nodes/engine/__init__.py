"""Making a scenario happen, in one process. Start at `simulation.py`."""
