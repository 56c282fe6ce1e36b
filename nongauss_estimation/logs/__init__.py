"""Logs, bags, estimate files and plots."""
