"""Scenario files to studies: reading, sweeps, limits and identity."""
