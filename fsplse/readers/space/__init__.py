"""Where a field's values lie: its box and modes, or its sites."""
