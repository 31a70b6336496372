"""Link models: which beacon arrives, and when."""
