"""Regions that bend along the path that a robot is following.

route      the path as a curve, and where on it the robot is
statistics what is learned of how the robot follows paths
following  predictions along the path, each checked against what then happened
"""
