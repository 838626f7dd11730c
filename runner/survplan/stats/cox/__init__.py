"""The Cox and Fine-Gray models: their likelihood, fit, diagnostics and curves."""
