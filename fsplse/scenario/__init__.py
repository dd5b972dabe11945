"""Scenario files: reading, validation, sweeps and identity, and the model that each scenario stands for."""
