"""Tests that compare groups with each other, or with a known population."""
