"""Parametric survival models: their distributions, likelihood, fit and curves."""
