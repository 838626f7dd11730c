"""Write the reference pages under docs/ from the plan's and the steps' models."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from survplan.plan.definitions import Dataset, Endpoint, Population, Variable
from survplan.plan.hypotheses import Hypothesis
from survplan.plan.models import Analysis, Plan
from survplan.plan.step_options import StepOptions
from survplan.steps.reference import OptionDescription, describe, describe_keys
from survplan.steps.registry import built_in_steps

DOCS = Path(__file__).parent.parent / "docs"
NOTICE = "<!-- `make docs` writes this page from the models. -->"

SECTIONS = {
    "Top level": Plan,
    "A dataset": Dataset,
    "A variable": Variable,
    "A population": Population,
    "An endpoint": Endpoint,
    "An analysis": Analysis,
    "Any step": StepOptions,
    "A hypothesis": Hypothesis,
}


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def keys_table(keys: Iterable[OptionDescription]) -> str:
    rows = ([f"`{key.name}`", key.values, key.default, key.meaning] for key in keys)
    return table(["key", "values", "default", "meaning"], rows)


def plan_keys() -> str:
    parts = ["# Plan keys", NOTICE, "[Writing a plan](plan.md) explains the rules behind them."]
    for heading, model in SECTIONS.items():
        parts += [f"## {heading}", keys_table(describe_keys(model))]
    return "\n\n".join(parts) + "\n"


def steps() -> str:
    parts = [
        "# Steps",
        NOTICE,
        "Every step also takes [`id`, `title` and `strata`](plan-keys.md#any-step). In brackets "
        "are a table's keys in results.csv.",
    ]
    for step in map(describe, built_in_steps()):
        tables = ([f"`{name}`", holds] for name, holds in step.tables.items())
        parts += [
            f"## {step.name}",
            f"{step.summary} It {step.abilities}. [Method](methods/{step.name}.md).",
        ]
        parts += [keys_table(step.options)] if step.options else []
        parts.append(table(["table", "holds"], tables))
    return "\n\n".join(parts) + "\n"


PAGES = {"plan-keys.md": plan_keys, "steps.md": steps}

if __name__ == "__main__":
    for name, page in PAGES.items():
        (DOCS / name).write_text(page(), encoding="utf-8")
