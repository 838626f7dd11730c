"""The step that fits parametric survival models."""
