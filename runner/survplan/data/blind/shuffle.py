"""Dealing the arms out again at random, so that a dry run reveals no treatment effect.

The arms are dealt once, in the datasets as they were read. So every filter, join and derived
variable sees the dealt arms, and nothing that follows can depend on the true ones.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from survplan.data.blind.arm_columns import ArmColumn, Roster
from survplan.data.blind.counted_rows import count_columns, split_among_arms
from survplan.data.blind.treatment_columns import TreatmentColumns
from survplan.data.samples.subject_order import hashed
from survplan.data.tables.columns import Bools, Column, Ints
from survplan.data.tables.dataset import Table
from survplan.plan.models import Plan


@dataclass(frozen=True)
class Shuffled:
    tables: dict[str, Table]
    columns: list[str]
    """Those that were dealt and that the plan uses."""


@dataclass
class _Deal:
    """A column that is dealt on its own, with those that repeat it and their value in each arm."""

    leader: ArmColumn
    followers: list[tuple[ArmColumn, Ints]] = field(default_factory=list)


def shuffle_arms(plan: Plan, seed: int, tables: Mapping[str, Table]) -> Shuffled:
    """A table that steps only look things up in, such as population rates, is left alone."""
    analysed = {
        name
        for analysis in plan.analyses
        for name in plan.joined_datasets(plan.dataset_of(analysis))
    }
    dealer = _Dealer(plan, seed, [tables[name] for name in sorted(analysed) if name in tables])
    return Shuffled({**tables, **dict(dealer.tables())}, dealer.names())


class _Dealer:
    def __init__(self, plan: Plan, seed: int, tables: Sequence[Table]) -> None:
        self._plan, self._seed, self._tables = plan, seed, tables
        self._known, self._roster = TreatmentColumns(plan), Roster(tables)
        self._deals = self._find_deals()

    def _columns(self) -> Iterator[ArmColumn]:
        for table in self._tables:
            kept = {table.subject, *count_columns(self._plan, table)}
            for name in table.names_read:
                if name in kept or self._known.is_fixed(name):
                    continue
                if column := ArmColumn.read(table, name, self._roster, self._known):
                    yield column

    def _precedence(self, column: ArmColumn) -> tuple[object, ...]:
        """The planned arm of the widest dataset leads, with its finest division."""
        known, name = self._known, column.name
        return (
            not known.is_used(name),
            not known.is_treatment(name),
            column.varies_within_subjects,
            not known.is_adam(name),
            not known.holds_arms(name),
            known.is_actual(name),
            -column.is_present.sum(),
            not column.has_few_values,
            -column.n_values,
            name.casefold(),
        )

    def _find_deals(self) -> list[_Deal]:
        known, columns = self._known, list(self._columns())
        is_known = any(known.is_treatment(column.name) for column in columns)
        suspects = [
            column
            for column in columns
            if known.is_treatment(column.name)
            or known.may_be_treatment(column.name, is_known_elsewhere=is_known)
        ]
        others = [
            column for column in columns if column not in suspects and known.is_used(column.name)
        ]
        deals: list[_Deal] = []
        pending = [*sorted(suspects, key=self._precedence), *others]
        while pending:
            column = pending.pop(0)
            if (
                not self._join_a_deal(column, deals)
                and column in suspects
                and self._has_two_values(column)
            ):
                deals.append(_Deal(column))
                # An actual arm that the plan does not use must be placed before its copies are.
                pending = [
                    column
                    for column in pending
                    if known.is_used(column.name) or not self._join_a_deal(column, deals)
                ]
        return deals

    def _join_a_deal(self, column: ArmColumn, deals: Sequence[_Deal]) -> bool:
        """Add the column to the first deal whose arms it repeats, and say whether there is one.

        A response may agree closely with the arm, so only a treatment may follow it loosely.
        """
        is_treatment = self._known.is_treatment
        for deal in deals:
            first, second = deal.leader.name, column.name
            is_alike = first == second or (is_treatment(first) and is_treatment(second))
            if (usual := column.value_by_arm(deal.leader, is_exact=not is_alike)) is not None:
                deal.followers.append((column, usual))
                return True
        # A copy of the actual treatment differs from the planned one where that does.
        for deal in deals:
            for other, by_arm in deal.followers:
                if not is_treatment(other.name) or (by_arm < 0).any():
                    continue
                if (usual := column.value_by_arm(other, is_exact=True)) is not None:
                    deal.followers.append((column, usual[by_arm]))
                    return True
        return False

    def _has_two_values(self, column: ArmColumn) -> bool:
        """A blank counts as one where it may tell an arm."""
        has_blanks = not self._known.holds_arms(column.name) and (column.codes < 0).any()
        return bool(column.n_values + has_blanks > 1)

    def _keeps_blanks(self, column: ArmColumn) -> bool:
        """A subject without an arm stays so, unless the blank itself would tell an arm."""
        return self._known.holds_arms(column.name) and not any(
            column.has_blank_arm(deal.leader)
            for deal in self._deals
            if deal.leader is not column and deal.leader.has_few_values
        )

    def _stays_blank(self, leader: ArmColumn) -> Bools:
        """By subject. A blank that may tell an arm still stays with those who have none."""
        is_blank = leader.by_subject < 0
        if self._keeps_blanks(leader):
            return is_blank
        has_no_arm = np.zeros(len(is_blank), bool)
        for deal in (deal for deal in self._deals if deal.leader is not leader):
            for column in (
                deal.leader,
                *(follower for follower, usual in deal.followers if usual.min() >= 0),
            ):
                if self._known.is_treatment(column.name) and self._keeps_blanks(column):
                    has_no_arm |= column.is_present & (column.by_subject < 0)
        return is_blank & has_no_arm

    def _members(self, deal: _Deal) -> list[tuple[ArmColumn, Ints | None]]:
        members = [(deal.leader, None), *deal.followers]
        return [member for member in members if self._known.is_used(member[0].name)]

    def names(self) -> list[str]:
        return sorted({column.name for deal in self._deals for column, _ in self._members(deal)})

    def _arms(self, leader: ArmColumn) -> Ints:
        """Deal the sorted arms to the subjects in a random order, so that sizes are kept."""
        keys = hashed(f"{self._seed} {leader.name.casefold()}", self._roster.labels)
        takes_part = leader.is_present & ~self._stays_blank(leader)
        deck = np.sort(leader.by_subject[takes_part])
        if leader.varies_within_subjects:  # then no subject has one arm to hand on
            deck = np.arange(len(deck)) % leader.n_values
        # Everyone else draws an arm, in case another column or dataset gives them one.
        arms = deck[(keys % np.uint64(len(deck))).astype(np.intp)]
        subjects = np.flatnonzero(takes_part)
        arms[subjects[np.argsort(keys[subjects], kind="stable")]] = deck
        return arms

    def _dealt(self, column: ArmColumn, usual: Ints | None, arms: Ints) -> Column:
        codes = arms[column.subjects] if usual is None else usual[arms[column.subjects]]
        if usual is None:
            keeps_blank = self._keeps_blanks(column) | self._stays_blank(column)[column.subjects]
        else:
            keeps_blank = np.full(len(codes), (usual >= 0).all())
        stays = keeps_blank & (column.codes < 0)
        rows = np.where(stays, np.arange(len(codes)), column.rows_holding(codes))
        return column.table[column.name].take(rows)

    def tables(self) -> Iterator[tuple[str, Table]]:
        deals = [(deal, self._arms(deal.leader)) for deal in self._deals if self._members(deal)]
        for table in self._tables:
            here = [
                (members, deal.leader, arms)
                for deal, arms in deals
                if (
                    members := [
                        member for member in self._members(deal) if member[0].table is table
                    ]
                )
            ]
            if here and count_columns(self._plan, table):
                together = [(leader.n_values, members) for members, leader, _ in here]
                yield table.name, split_among_arms(self._plan, self._seed, table, together)
            elif here:
                replacements = {
                    column.name: self._dealt(column, usual, arms)
                    for members, _, arms in here
                    for column, usual in members
                }
                yield table.name, table.rearranged(replacements)
