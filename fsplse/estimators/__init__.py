"""Observations to estimates and intervals. `registry` names the estimators and `apply` runs them."""
