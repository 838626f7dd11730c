"""Find a step's estimates, and label each, from the declarations of its tables."""

from dataclasses import dataclass
from typing import Any

from survplan.plan.step_options import Setting
from survplan.results.declarations import Key, Quantity, ResultTable
from survplan.results.displays import Style, printed_numbers
from survplan.results.result import Result
from survplan.results.run_results import Findings
from survplan.steps.contract import Step
from survplan.steps.shared.wording import duration, in_unit, plain, quantile_name, sentence_case


@dataclass(frozen=True)
class DeclaredEstimate:
    result: Result
    quantity: Quantity
    label: str
    """A label that tells it apart from the step's other estimates."""


def has_estimates(step: Step[Any]) -> bool:
    """Return whether the step may record an estimate, as any with undeclared tables may."""
    tables = step.tables.values()
    return not tables or any(isinstance(table, str) or table.estimate for table in tables)


def estimates_in(found: Findings, setting: Setting) -> list[DeclaredEstimate]:
    """Return the estimates among a step's results, in the order in which the step prints them.

    In a plugin's table that is not declared, the statistic `estimate` is taken to be one.
    """
    styles = {
        number.result.key: number.style
        for display in found.displays
        for number in printed_numbers(display)
    }
    order = {key: position for position, key in enumerate(styles)}
    results = [row for row in found.rows if row.statistic == "estimate"]
    estimates = []
    for result in sorted(results, key=lambda row: order.get(row.key, len(order))):
        table = found.tables.get(result.table) or _assumed_table(result, styles.get(result.key))
        if quantity := table.estimate:
            label = _label(result, table, quantity, found, setting)
            estimates.append(DeclaredEstimate(result, quantity, label))
    return estimates


def _assumed_table(result: Result, style: Style | None) -> ResultTable:
    """Return a declaration to use for a plugin's table that has none."""
    quantity = Quantity(sentence_case(result.table.replace("_", " ")), style or Style.STATISTIC)
    keys: tuple[Key, ...] = ("group", "versus", "term", "at")
    return ResultTable("", keys, ("estimate",), quantity, at="position")


def _label(
    result: Result, table: ResultTable, quantity: Quantity, found: Findings, setting: Setting
) -> str:
    """Return words such as "Event-free rate at 12 months, Placebo"."""

    def words(key: Key, labelled_as: Key) -> str:
        value = getattr(result, key) if key in table.keys else ""
        return found.labels.get((labelled_as, value), value) if value else ""

    name = in_unit(quantity.name, setting) if quantity.style is Style.TIME else quantity.name
    if result.at is not None and table.at == "proportion":
        name = f"{name}, {quantile_name(result.at)}"
    elif result.at is not None:
        name += f" at {duration(result.at, setting) if table.at == 'time' else plain(result.at)}"
    groups = " vs ".join(filter(None, [words("group", "group"), words("versus", "group")]))
    subset = found.labels.get(("subset", result.subset), "")
    return ", ".join(filter(None, [name, words("term", "term"), groups, subset]))
