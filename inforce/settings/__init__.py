"""Reads a workspace's TOML files and rate tables into validated models."""
