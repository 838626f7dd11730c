"""Guess a starter plan from a data file, for `survplan init`."""
