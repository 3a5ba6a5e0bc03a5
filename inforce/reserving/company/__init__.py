"""Reserves that belong to a product or to the company, and not to a policy."""
