"""Hold datasets in memory, with their columns, joins and expressions."""
