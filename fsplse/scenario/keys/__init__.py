"""The keys that need more than a declaration, and those of a study as a whole."""
