"""Whether a fit can be trusted, and if not, why."""
