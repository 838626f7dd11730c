"""Survival against a population's rates, and a population's life table."""
