"""The mean, the trend, the season and the covariates: what is left out of a fit, and their own estimates."""
