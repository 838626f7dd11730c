"""A marker for steps that handle their own missing values."""


class KeepsIncompleteRows:
    """A base for steps that use their inputs one at a time, and so receive rows that lack some.

    The step must count the rows that it leaves out. Rows without a stratum are still dropped.
    """
