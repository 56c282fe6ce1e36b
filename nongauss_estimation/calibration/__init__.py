"""From a recording to parameters whose regions keep their word."""
