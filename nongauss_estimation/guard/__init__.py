"""The last link before a base: how much of a velocity command is safe."""
