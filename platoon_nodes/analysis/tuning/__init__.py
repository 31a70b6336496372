"""One tuner for any law: the least peak gap error that keeps margins, calm and limits."""
