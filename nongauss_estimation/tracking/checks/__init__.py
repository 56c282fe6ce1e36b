"""Checking each motion input against the others and the fixes, and doing without a wrong one."""
