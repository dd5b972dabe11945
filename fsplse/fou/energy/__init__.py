"""The joint law of a mode's energy ∫x² and its end value under continuous observation. `law` has it."""
