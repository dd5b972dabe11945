"""Forecasts, filled gaps and new places from a fit, and their skill on data that it has not seen."""
