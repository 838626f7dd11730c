"""Running sums and products that restart in each stratum."""

import numpy as np

from survplan.stats.core.values import Floats, Ints


class Segments:
    """The runs of equal labels in a sorted array.

    Runs of like length are padded into one matrix and scanned together. So 10,000 strata need
    no loop over strata, and no stratum's sum is the difference of two larger ones.
    """

    def __init__(self, labels: Ints) -> None:
        self.starts = np.flatnonzero(np.diff(labels, prepend=-1))
        lengths = np.diff(self.starts, append=len(labels))
        size_class = np.ceil(np.log2(lengths))
        self._blocks: list[Ints] = []
        for size in np.unique(size_class):
            chosen = size_class == size
            offsets = np.arange(lengths[chosen].max())
            block = self.starts[chosen, None] + offsets
            # Positions past a run's end point at an extra element, which holds the operation's
            # identity.
            block[offsets >= lengths[chosen, None]] = len(labels)
            self._blocks.append(block)

    def accumulate(self, operation: np.ufunc, values: Floats, *, reverse: bool = False) -> Floats:
        """Return the running sum or product of `values` along its first axis, within each run.

        It includes the current element, and starts from the run's end if `reverse` is true.
        """
        padding = np.full((1, *values.shape[1:]), operation.identity, dtype=float)
        padded = np.concatenate([values, padding])
        scanned = np.empty_like(padded)
        for block in self._blocks:
            index = block[:, ::-1] if reverse else block
            scanned[index] = operation.accumulate(padded[index], axis=1)
        return scanned[:-1]

    def previous(self, values: Floats, first: float) -> Floats:
        """Return each element's predecessor in its run, or `first` where it has none."""
        shifted = np.roll(values, 1, axis=0)
        shifted[self.starts] = first
        return shifted
