"""Shuffle the treatment labels for a blind run."""
