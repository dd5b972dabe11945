"""Tables for people and for programs, and what each command prints."""
