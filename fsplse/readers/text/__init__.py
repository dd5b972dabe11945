"""Tables, from delimited text, Parquet or a data frame."""
