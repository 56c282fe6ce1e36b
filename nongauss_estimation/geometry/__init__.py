"""Collision geometry in the plane, vectorised over many pairs."""
