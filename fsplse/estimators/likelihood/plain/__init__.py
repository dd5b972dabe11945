"""Whittle's likelihood of instant, exact and complete values of modes, for many runs at once. `objective` has it."""
