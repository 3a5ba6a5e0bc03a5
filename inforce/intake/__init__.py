"""From the files that offices send to accepted and held-out policies in DuckDB."""
