"""Random streams, and each observation design with its sampler."""
