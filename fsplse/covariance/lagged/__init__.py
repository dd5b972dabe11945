"""The covariances of a record's values at every lag, and the law of some values given others."""
