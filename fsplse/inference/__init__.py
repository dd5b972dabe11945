"""A user's record to a fit, with its diagnostics."""
