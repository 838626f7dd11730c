"""The declarations of tables and quantities that several steps have."""

from survplan.results.declarations import ESTIMATE, TEST, Quantity, ResultTable
from survplan.results.displays import Style

COEFFICIENT = Quantity("Coefficient", Style.COEFFICIENT)
HAZARD_RATIO = Quantity("Hazard ratio", Style.RATIO, "log", is_hazard_ratio=True)
ODDS_RATIO = Quantity("Odds ratio", Style.RATIO, "log")
EVENT_FREE_RATE = Quantity("Event-free rate", Style.PROBABILITY)
EVENT_RATE = Quantity("Event rate", Style.RATE, "log")
TIME_TO_EVENT = Quantity("Time to event", Style.TIME)

FIGURE_COUNTS = ResultTable(
    "The counts under the figure's axis.", ("group", "at"), ("at_risk", "events", "censored")
)
JOINT_TESTS = ResultTable("The joint Wald test of each term's coefficients.", ("term",), TEST)
SELECTION_TABLES = {
    "selection": ResultTable(
        "The test behind each move of a selection. `at` is the move's number.",
        ("term", "at"),
        (*TEST, "entered"),
        at="position",
    ),
    "selected": ResultTable("1 for a term that the selection kept, else 0.", ("term",), ("kept",)),
}


def group_test(about: str) -> ResultTable:
    """Declare a test that all groups are alike. It has a z only where there are two."""
    return ResultTable(f"{about} With two groups it has z.", ("term",), (*TEST, "z"), role="test")


def differences_at_times(name: str, style: Style) -> ResultTable:
    return ResultTable(
        "Each group's estimate less the reference's, with its Wald test.",
        ("group", "versus", "at"),
        (*ESTIMATE, "z", "p"),
        Quantity(name, style),
        role="effect",
    )
