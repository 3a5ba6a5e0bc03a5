"""Reserves: a compiled kernel for the book, and a plain projection of one policy that checks it."""
