"""Watching a fleet: who may collide, and who cannot be trusted."""
