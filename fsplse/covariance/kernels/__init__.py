"""The covariance of local measurements. A kernel sees no very fine modes, so there is no tail."""
