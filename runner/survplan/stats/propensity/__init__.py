"""Matching on a propensity score, and the balance of covariates."""
