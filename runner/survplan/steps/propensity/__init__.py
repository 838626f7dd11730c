"""The step that matches, weights or stratifies on a propensity score."""
