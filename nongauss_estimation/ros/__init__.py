"""The nodes: messages, parameters and clocks. Only this layer imports ROS."""
