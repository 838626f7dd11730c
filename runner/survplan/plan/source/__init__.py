"""Reading a plan's YAML into a tree that knows where each value stands."""
