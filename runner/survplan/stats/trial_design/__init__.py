"""Power, sample size, alpha spending and multiplicity."""
