"""Which nodes run in which processes, and how those are started and kept together."""
