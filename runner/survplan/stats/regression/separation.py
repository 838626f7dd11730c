"""The censored rows that a regression can fit perfectly, by sending coefficients to infinity."""

import numpy as np

from survplan.stats.core.values import Bools, Floats

_NO_SPREAD = 1e-13
_MOVES = 1e-6


def separated_rows(columns: Floats, sides: Floats) -> Bools:
    """Return which rows some change of the coefficients fits better, while it fits none worse.

    Such a change can go on for ever, as under separation in logistic regression [1]. Linear
    programs find it. `columns` has shape (rows, p), and should be uncorrelated with variance 1. A
    row's side is 1 if a longer time always raises its likelihood, -1 if a shorter one does, and 0
    if its predictor must not change.

    References:
    [1] Albert and Anderson (1984). Biometrika 71, 1–10.
    """
    separated, pinned = np.zeros(len(sides), bool), columns[sides == 0]
    spreads, directions = np.linalg.eigh(pinned.T @ pinned)
    loose = directions[:, spreads < _NO_SPREAD * len(sides)]
    if not loose.size:
        return separated
    from scipy.optimize import linprog

    gains = (columns @ loose) * sides[:, None]
    can_move = np.abs(gains).max(axis=1) > _MOVES
    # A direction that has been found can be scaled to outweigh any later one, so its rows no longer
    # constrain the search.
    while (rows := can_move & ~separated).any():
        distinct = np.unique(gains[rows].round(10), axis=0)
        best = linprog(-distinct.mean(axis=0), -distinct, np.zeros(len(distinct)), bounds=(-1, 1))
        if not best.success or not (helped := rows & (gains @ best.x > _MOVES)).any():
            break
        separated |= helped
    return separated
