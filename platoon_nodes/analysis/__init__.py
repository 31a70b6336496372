"""What can be proved, designed or fitted."""
