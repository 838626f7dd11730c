"""Apply a plan's confirmatory testing strategy to its results."""
