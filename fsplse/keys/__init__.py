"""What a scenario key is, and how people spell its values."""
