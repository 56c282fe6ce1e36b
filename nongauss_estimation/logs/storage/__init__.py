"""Getting messages out of a bag's files, whole or damaged."""
