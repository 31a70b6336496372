"""The last word on each command, which is proved to keep a margin to the vehicle ahead."""
