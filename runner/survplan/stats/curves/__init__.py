"""Nonparametric estimates of survival, hazard and incidence in one group."""
