"""What every estimator shares: values that may be NE, risk sets, and confidence limits."""
