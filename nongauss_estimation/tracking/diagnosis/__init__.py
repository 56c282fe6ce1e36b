"""Which sensor is wrong, what it seems to be doing, and what to do meanwhile."""
