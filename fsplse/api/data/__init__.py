"""Fitting a user's data: the call, its result, and the files that it writes."""
