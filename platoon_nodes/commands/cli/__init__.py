"""The platoon command: argument parsing and printing."""
