"""One vehicle's controller as C and as an FMU, translated from the shared step."""
