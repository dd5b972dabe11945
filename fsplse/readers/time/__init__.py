"""Time stamps to equal steps."""
