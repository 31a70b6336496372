"""What users call: each command as a function and on the command line, and its reports."""
