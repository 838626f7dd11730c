"""Read a plan's YAML into a tree that records the file, line and column of each value."""
