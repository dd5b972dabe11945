"""Other readings of a record than the assumed one, and what they would change."""
