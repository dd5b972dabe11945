"""The covariance of what is observed, as a sum over all the modes. Samplers and likelihoods share it."""
