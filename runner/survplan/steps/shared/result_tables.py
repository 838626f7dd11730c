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
    "The counts printed under the figure's time axis.",
    ("group", "at"),
    ("at_risk", "events", "censored"),
)
JOINT_TESTS = ResultTable(
    "The joint Wald test that all of a term's coefficients are 0.", ("term",), TEST
)
SELECTION_TABLES = {
    "selection": ResultTable(
        "The test by which a term entered or left, with `select`. `at` numbers the moves.",
        ("term", "at"),
        (*TEST, "entered"),
        at="position",
    ),
    "selected": ResultTable(
        "Whether each term is in the final model (1) or not (0), with `select`.",
        ("term",),
        ("kept",),
    ),
}


def group_test(about: str) -> ResultTable:
    """Declare a test that all groups are alike. It has a z only where there are two."""
    return ResultTable(
        f"{about} With two groups it also has z.", ("term",), (*TEST, "z"), role="test"
    )


def differences_at_times(name: str, style: Style) -> ResultTable:
    return ResultTable(
        "Each group's estimate minus the reference group's at each time, with its Wald test.",
        ("group", "versus", "at"),
        (*ESTIMATE, "z", "p"),
        Quantity(name, style),
        role="effect",
    )
