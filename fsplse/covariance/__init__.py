"""A field at sites, as a sum over all its modes. The sampler and the likelihood share it."""
