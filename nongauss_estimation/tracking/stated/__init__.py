"""Tracking with the noise that the parameters state."""
