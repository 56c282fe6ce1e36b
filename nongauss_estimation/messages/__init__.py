"""From ROS messages to measurements, by field names alone: the node and bags share this."""
