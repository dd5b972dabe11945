"""A user's files to observations: tables and NetCDF, times, missing values, and the projection on modes."""
