"""Proves the data complete: control totals, movements and independent sources."""
