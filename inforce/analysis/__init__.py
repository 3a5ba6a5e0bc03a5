"""Why the reserve is what it is: its change since the opening, its sensitivities, and comparisons."""
