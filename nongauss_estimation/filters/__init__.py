"""Point estimators. All share `Filter` and the recursion in `recursion`."""
