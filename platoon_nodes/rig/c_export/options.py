"""The defaults of `platoon codegen`, which its help shows without loading the translator."""

DEFAULT_NAME = "platoon"
DEFAULT_STEPS = 1000
MOST_STEPS = 50_000  # of vectors, which then take 11 MB on the target
