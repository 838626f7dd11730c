"""Wrap the libraries that parse binary files, as scripts that `child_process` runs.

Each has a function `parse` that returns plain data, and past a size limit raises MemoryError(what,
limit). None imports survplan, so that the child starts quickly.
"""
