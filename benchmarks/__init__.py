"""Speed, memory and accuracy. Every time is given as a ratio to a yardstick that is timed in the same run."""
