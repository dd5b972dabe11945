"""The estimators that solve Σ wₖgₖ = 0, where gₖ is the paper's estimating function of mode k."""
