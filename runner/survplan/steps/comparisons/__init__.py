"""Steps that compare groups, or compare a group with a known population."""
