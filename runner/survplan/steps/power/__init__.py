"""The step that gives power and sample size."""
