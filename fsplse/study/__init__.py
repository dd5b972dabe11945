"""Running a study: units of work, back ends and resuming."""
