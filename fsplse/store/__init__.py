"""A study on disk: Parquet parts, the manifest and the lock."""
