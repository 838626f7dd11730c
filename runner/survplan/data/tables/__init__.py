"""Datasets in memory: their columns, joins and expressions."""
