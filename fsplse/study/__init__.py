"""Running a study: streams, units of work, back ends and resuming."""
