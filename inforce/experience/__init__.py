"""What the book has done: persistency, deaths, lapses and surrenders."""
