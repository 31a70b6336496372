"""What a search may be asked to make worst."""

DEFAULT_EDITS = 100
# For each aim, the figure of the summary, and the sign that makes larger mean worse.
AIMS = {
    "position": ("peak_position_error", 1),
    "speed": ("peak_speed_error", 1),
    "gap": ("min_gap", -1),
}
