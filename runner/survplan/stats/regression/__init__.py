"""What every regression model shares: the optimiser, coefficients and their limits."""
