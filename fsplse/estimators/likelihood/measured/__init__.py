"""Whittle's likelihood of values as they are measured: debiased in time, and exact in space. `objective` has it."""
