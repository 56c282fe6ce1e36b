"""From measurements in any order to estimates and regions: what the node and the CLI share."""
