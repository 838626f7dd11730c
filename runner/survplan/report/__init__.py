"""Turn results into tables and figures in every format. Nothing here computes a result."""
