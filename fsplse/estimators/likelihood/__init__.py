"""Whittle's likelihood of modes on a time grid, and the estimator that maximises it."""
