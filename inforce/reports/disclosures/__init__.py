"""Drafts of the public disclosures, from a result."""
