"""One function for each command, and a few for notebooks. The package exports them lazily."""
