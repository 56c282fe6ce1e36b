"""The papers' figures, recomputed by the filters that the nodes run. One module per paper."""
