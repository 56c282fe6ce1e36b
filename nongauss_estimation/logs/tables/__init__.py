"""Text files as tables: their layouts, what their columns mean, and the one reader of cells."""
