"""The design of gains."""
