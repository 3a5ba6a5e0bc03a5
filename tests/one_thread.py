"""Loaded before polars. The test processes fill the cores already; those that they start use every core."""

import os

os.environ["POLARS_MAX_THREADS"] = "1"
