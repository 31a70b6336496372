"""What the commands do, as functions with typed results. Each command only parses and prints."""
