"""Procedures that hold the familywise error rate over several hypotheses."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

from survplan.stats.core.values import NE, Value


@dataclass(frozen=True)
class Decision:
    alpha: float
    """The level at which the hypothesis was decided, or 0 if it was not tested."""
    is_rejected: bool


def exact(number: float) -> Fraction:
    """Return the decimal as it was written, so that 0.7 + 0.3 is 1 and tiny shares are kept."""
    return Fraction(repr(number))


@dataclass(frozen=True)
class Graph:
    """A graphical procedure: each hypothesis's share of alpha, and where it passes on rejection."""

    weights: Sequence[Fraction]
    edges: Sequence[Sequence[Fraction]]
    """edges[i][j] is the share of i's alpha that passes to j."""

    @classmethod
    def fixed_sequence(cls, n: int) -> Self:
        edges = [[Fraction(j == i + 1) for j in range(n)] for i in range(n)]
        return cls([Fraction(i == 0) for i in range(n)], edges)

    @classmethod
    def bonferroni(cls, n: int) -> Self:
        return cls([Fraction(1, n)] * n, [[Fraction(0)] * n] * n)

    @classmethod
    def holm(cls, n: int) -> Self:
        edges = [[Fraction(i != j, max(n - 1, 1)) for j in range(n)] for i in range(n)]
        return cls([Fraction(1, n)] * n, edges)

    @classmethod
    def of(cls, weights: Sequence[float], edges: Sequence[Sequence[float]]) -> Self:
        return cls(_shares(weights), [_shares(row) for row in edges])

    def without(self, j: int) -> "Graph":
        """Return the graph after hypothesis j is rejected.

        Weight w_i grows by w_j·g_ji, and edge g_ik becomes (g_ik + g_ij·g_jk)/(1 - g_ij·g_ji).
        """
        g, nodes = self.edges, range(len(self.weights))

        def edge(i: int, k: int) -> Fraction:
            denominator = 1 - g[i][j] * g[j][i]
            is_removed = j in (i, k) or i == k or not denominator
            return Fraction(0) if is_removed else (g[i][k] + g[i][j] * g[j][k]) / denominator

        weights = [(self.weights[i] + self.weights[j] * g[j][i]) * (i != j) for i in nodes]
        return Graph(weights, [[edge(i, k) for k in nodes] for i in nodes])


def _shares(numbers: Sequence[float]) -> list[Fraction]:
    """Return exact fractions, scaled down if they add up to more than 1.

    Rounding can leave their sum just above 1, which a nearly closed loop of edges would magnify.
    """
    shares = [exact(number) for number in numbers]
    total = max(sum(shares), Fraction(1))
    return [share / total for share in shares]


def sequentially_rejective(
    graph: Graph, alpha: float, p_values: Sequence[Value], boundary: Callable[[int, float], float]
) -> list[Decision]:
    """Return the decision on each hypothesis under a graphical procedure [1].

    A hypothesis is rejected if its p-value is at most its boundary. Its alpha then passes on, and
    the test repeats. `boundary` takes a hypothesis's index and its level, and must not fall as the
    level rises [2]. The order then changes no decision; the smallest p/boundary goes first, as in
    Holm's method [3].

    References:
    [1] Bretz, Maurer, Brannath and Posch (2009). Statistics in Medicine 28, 586–604.
    [2] Maurer and Bretz (2013). Statistics in Biopharmaceutical Research 5, 311–320.
    [3] Holm (1979). Scandinavian Journal of Statistics 6, 65–70.
    """
    rejected: dict[int, Decision] = {}
    while True:
        levels = [float(exact(alpha) * weight) for weight in graph.weights]
        crossed = [
            (p / limit, index)
            for index, (p, level) in enumerate(zip(p_values, levels, strict=True))
            if level and not isinstance(p, NE) and (limit := boundary(index, level)) and p <= limit
        ]
        if not crossed:
            return [
                rejected.get(index, Decision(level, False)) for index, level in enumerate(levels)
            ]
        _, first = min(crossed)
        rejected[first] = Decision(levels[first], True)
        graph = graph.without(first)


def hochberg(alpha: float, p_values: Sequence[Value]) -> list[Decision]:
    """Return the decision on each hypothesis under Hochberg's step-up procedure [1].

    The kth largest p-value is compared with alpha/k. The first that passes is rejected at that
    level, and so are all the smaller ones. An NE counts as the largest.

    References:
    [1] Hochberg (1988). Biometrika 75, 800–802.
    """
    sizes = [math.inf if isinstance(p, NE) else p for p in p_values]
    decisions: dict[int, Decision] = {}
    last = Decision(0.0, False)
    for rank, index in enumerate(sorted(range(len(sizes)), key=lambda index: -sizes[index]), 1):
        if not last.is_rejected:
            level = float(exact(alpha) / rank)
            last = Decision(level, sizes[index] <= level)
        decisions[index] = last
    return [decisions[index] for index in range(len(sizes))]
