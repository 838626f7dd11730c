"""How a step takes charge of its own missing values."""


class KeepsIncompleteRows:
    """A step that uses its inputs one at a time, so the engine drops no row for lack of one.

    The step must count the rows that it leaves out. Rows without a stratum are still dropped.
    """
