"""Fields as they are measured: at sites, as means, with noise and gaps."""
