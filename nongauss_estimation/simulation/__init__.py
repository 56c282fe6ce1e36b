"""Simulated robots and sensors."""
