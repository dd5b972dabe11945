"""Observations to estimates and intervals. `contract` says what an estimator is, and `fitter` applies them."""
