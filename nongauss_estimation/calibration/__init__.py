"""Fitting parameters to a recording, so that the regions have their stated coverage."""
