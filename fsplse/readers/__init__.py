"""A user's files to records. No statistics are done here."""
