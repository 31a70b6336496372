"""What a search may be asked to make worst."""

from platoon_nodes.scenario.metrics import METRICS

DEFAULT_EDITS = 100
_FIGURES = {"position": "peak_position_error", "speed": "peak_speed_error", "gap": "min_gap"}
# For each aim, the figure of the summary, and the sign that makes larger mean worse.
AIMS = {aim: (name, -1 if METRICS[name].lower_is_worse else 1) for aim, name in _FIGURES.items()}
BRAKING = "braking"  # the least gap again, by an emergency stop in place of disturbances
EVERY_AIM = (*AIMS, BRAKING)
