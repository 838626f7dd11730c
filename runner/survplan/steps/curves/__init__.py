"""Steps that estimate a curve for each group."""
