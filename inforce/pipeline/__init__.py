"""The stages of a quarter-end, what each is made from, and when one must run again."""
