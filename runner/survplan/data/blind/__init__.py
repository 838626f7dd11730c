"""Shuffling the treatment labels for a blind run."""
