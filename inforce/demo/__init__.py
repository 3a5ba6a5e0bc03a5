"""A made-up insurer, simulated from a seed."""
