"""Tracking that learns the errors of its sensors as it runs. docs/learning.md has the method."""
