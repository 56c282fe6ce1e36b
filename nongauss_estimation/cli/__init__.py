"""The commands and the node executables."""
