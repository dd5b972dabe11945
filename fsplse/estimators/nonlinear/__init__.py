"""Estimators that are told of a nonlinear term."""
