"""What the book has done: persistency."""
