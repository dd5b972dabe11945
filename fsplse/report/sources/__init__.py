"""Where a report's estimates come from: a stored study, or anyone's rows."""
