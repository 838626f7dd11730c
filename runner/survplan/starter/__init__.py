"""Guessing a plan from a data file, for `init`."""
