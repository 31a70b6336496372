"""A vehicle's lag, dead time and gain, from a log of its commands and its speed."""
