"""Steps that fit a Cox or Fine-Gray model."""
