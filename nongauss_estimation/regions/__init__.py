"""Confidence regions: Carè, Campi and Weyer, "State conditional filtering"."""
