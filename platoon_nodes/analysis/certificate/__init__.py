"""What can be proved about a scenario."""
