"""Noise laws. Each samples and gives its exact moments to order four."""
