"""Backward, forward and stepwise selection of a model's terms."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal, Protocol

from survplan.stats.core.values import NE, ChiSquare
from survplan.stats.regression.coefficients import Coefficients

Direction = Literal["backward", "forward", "stepwise"]


class Fitted(Protocol):
    @property
    def coefficients(self) -> Coefficients: ...

    def entry_test(self, columns: Sequence[int]) -> ChiSquare: ...


@dataclass(frozen=True)
class Candidate:
    """A term that may enter or leave the model."""

    columns: Sequence[int]
    names: frozenset[str]
    """The term's variables. It contains every term whose variables are a subset of these."""
    is_forced: bool


@dataclass(frozen=True)
class Move:
    """A term's entry or removal, with the test that decided it."""

    term: int
    enters: bool
    test: ChiSquare


@dataclass(frozen=True)
class Selection:
    kept: list[int]
    moves: list[Move]
    untested: Mapping[int, NE]
    """The terms that could neither enter nor leave at the end, because their test was NE."""


def select(
    fit: Callable[[list[int]], Fitted],
    terms: Sequence[Candidate],
    direction: Direction,
    enter: float,
    stay: float,
) -> Selection:
    """Return the terms that backward, forward or stepwise selection keeps, and its moves.

    A term enters by its score test if p <= `enter`, and leaves by its Wald test if p > `stay`. It
    enters only after the terms that it contains, and leaves only after those that contain it. Of
    equal p-values the earlier term moves. Stepwise selection ends when it meets a model again.
    """
    fitted = cache(lambda model: fit([c for term in sorted(model) for c in terms[term].columns]))
    every = range(len(terms))
    forced = frozenset(
        term
        for term in every
        if any(other.is_forced and terms[term].names <= other.names for other in terms)
    )
    model = frozenset(every) if direction == "backward" else forced
    moves, seen = list[Move](), set[frozenset[int]]()
    untested: dict[int, NE] = {}

    def ranked(options: Iterable[Move]) -> list[tuple[float, float, Move]]:
        tested = []
        for move in options:
            if isinstance(move.test.p, NE):
                untested[move.term] = move.test.p
            # The statistic breaks ties between p-values that have underflowed to 0.
            elif not isinstance(move.test.chisq, NE):
                tested.append(
                    (float(f"{move.test.p:.10g}"), -float(f"{move.test.chisq:.10g}"), move)
                )
        return tested

    while model not in seen:
        seen.add(model)
        untested.clear()
        removals = ranked(
            Move(term, False, fitted(model).coefficients.wald_test(terms[term].columns))
            for term in sorted(model - forced)
            if direction != "forward"
            and not any(terms[term].names < terms[other].names for other in model)
        )
        if removals and (worst := max(removals, key=lambda candidate: candidate[:2]))[0] > stay:
            moves.append(worst[2])
            model -= {worst[2].term}
            continue
        outside = [term for term in every if term not in model and direction != "backward"]
        entries = ranked(
            Move(term, True, fitted(model).entry_test(terms[term].columns))
            for term in outside
            if not any(terms[other].names < terms[term].names for other in outside)
        )
        if entries and (best := min(entries, key=lambda candidate: candidate[:2]))[0] <= enter:
            moves.append(best[2])
            model |= {best[2].term}
    return Selection(sorted(model), moves, untested)
