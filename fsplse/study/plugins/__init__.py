"""Users' estimators: finding them, carrying them to workers, and making sure that each is still the same function."""
