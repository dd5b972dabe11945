"""A fit to a user's data, for people: its remarks, its figures and its page."""
