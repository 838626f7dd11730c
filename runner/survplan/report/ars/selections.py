"""A plan's populations, filters and factors as ARS analysis sets, data subsets and groupings."""

from collections.abc import Mapping, Sequence

from survplan.plan.definitions import Variable, same_value
from survplan.plan.expressions import names, parse
from survplan.plan.models import Analysis, Plan
from survplan.plan.usage import names_used, with_sources
from survplan.report.ars.terms import identifier
from survplan.report.ars.where import Json, Translator, joined, number_text, where_clause

_IN_WORDS = "No where-clause says this exactly, so none is given."
_TRUTHS = {"true": "1", "false": "0"}
_KEYS = {
    "subset": ("Subset", "A subset of the rows, or a scenario"),
    "group": ("Group", "A group that the step defines"),
    "versus": ("Compared with", "The group with which the result's group is compared"),
    "term": ("Term", "A test, a cause, a characteristic or a model's term"),
    "at": ("At", "A time, a quantile's proportion failed, or a look"),
}


class Selections:
    """Defines each when it is first referred to."""

    def __init__(
        self, plan: Plan, analyses: Sequence[Analysis], columns: Mapping[str, Sequence[str]]
    ) -> None:
        self._plan, self._translator = plan, Translator(plan.variables)
        self._sources: dict[str, set[str]] = {}
        for analysis in analyses:
            datasets = plan.joined_datasets(plan.dataset_of(analysis))
            for name in with_sources(plan.variables, names_used(plan, analysis)):
                holders = [dataset for dataset in datasets if name in columns[dataset]]
                self._sources.setdefault(name, set()).update(holders[:1])  # the first wins
        self.sets: dict[str, Json] = {}
        self.subsets: dict[str, Json] = {}
        self.groupings: dict[str, Json] = {}

    def _variable(self, name: str) -> Variable:
        return self._plan.variables.get(name, Variable())

    def holder(self, column: str) -> str | None:
        """Its dataset, unless analyses take it from different ones."""
        datasets = self._sources.get(column, set())
        is_known = len(datasets) == 1 and not self._variable(column).is_derived
        return min(datasets) if is_known else None

    def _origins(self, wanted: Sequence[str]) -> list[str]:
        """Sentences on the names that a where-clause cannot place in a dataset."""
        sentences = []
        for name in with_sources(self._plan.variables, wanted):
            variable = self._variable(name)
            if variable.derive:
                sentences.append(f"{name} is {variable.derive}.")
            elif variable.cut:
                cuts = ", ".join(map(number_text, variable.cut))
                sentences.append(f"{name} is {variable.source} cut at {cuts}, closed on the left.")
            elif not self.holder(name):
                sentences.append(f"{name} is from {' or '.join(sorted(self._sources[name]))}.")
        return sentences

    def _define(self, into: dict[str, Json], own_id: str, name: str, wheres: Sequence[str]) -> str:
        if own_id in into:
            return own_id
        clause, sentences = None, ["Everyone."]
        if wheres:
            clause = joined("AND", map(self._translator.expression, wheres))
            sentences = [f"The rows for which {', and then '.join(wheres)}."]
            sentences += self._origins([name for where in wheres for name in names(parse(where))])
            sentences += [] if clause else [_IN_WORDS]
        into[own_id] = {
            "id": own_id,
            "name": name,
            "description": " ".join(sentences),
            **where_clause(clause, self.holder, len(into) + 1),
        }
        return own_id

    def analysis_set(self, analysis: Analysis) -> str | None:
        if not (name := analysis.population):
            return None
        population = self._plan.populations[name]
        wheres = [population.where] if population.where else []
        return self._define(self.sets, identifier("set", name), population.label or name, wheres)

    def data_subset(self, analysis: Analysis) -> str | None:
        """The endpoint's rows, and the analysis's own filter."""
        endpoint = self._plan.endpoints.get(analysis.endpoint or "")
        key, labels, wheres = [], [], []
        if endpoint and endpoint.where:
            key += ["endpoint", str(analysis.endpoint)]
            labels.append(endpoint.label or str(analysis.endpoint))
            wheres.append(endpoint.where)
        if analysis.where:
            key += ["analysis", analysis.id]
            labels.append(analysis.where)
            wheres.append(analysis.where)
        if not wheres:
            return None
        return self._define(self.subsets, identifier("subset", *key), "; ".join(labels), wheres)

    def grouping(self, name: str) -> str:
        """Of a variable: its declared levels, or else whatever values the data have."""
        own_id, variable = identifier("grouping", name), self._variable(name)
        if own_id not in self.groupings:
            levels = enumerate(variable.labels().items(), 1)
            self.groupings[own_id] = {
                "id": own_id,
                "name": variable.label or name,
                "description": " ".join(self._origins([name])) or None,
                "groupingDataset": self.holder(variable.source or name),
                "groupingVariable": self._column_behind(name),
                "dataDriven": not variable.labels(),
                "groups": [self._group(name, *level, order) for order, level in levels] or None,
            }
        return own_id

    def _column_behind(self, name: str) -> str | None:
        column = self._variable(name).source or name
        return None if self._variable(column).is_derived else column

    def _group(self, name: str, value: str, label: str, order: int) -> Json:
        clause = self._translator.level(name, value)
        return {
            "id": identifier("grouping", name, value),
            "name": label,
            "description": None if clause else f"The rows for which {name} is {value}. {_IN_WORDS}",
            **where_clause(clause, self.holder, order),
        }

    def member(self, name: str, value: str) -> Json | None:
        """The result group of a variable's value; None if the value is not one of its levels."""
        if not (levels := self._variable(name).labels()):
            return {"groupingId": self.grouping(name), "groupValue": value}
        # The plan may spell 1 as 1.0 or true.
        alike = (level for level in levels if same_value(_TRUTHS.get(level.lower(), level), value))
        if (level := value if value in levels else next(alike, None)) is None:
            return None
        return {"groupingId": self.grouping(name), "groupId": identifier("grouping", name, level)}

    def key_member(self, column: str, value: str) -> Json:
        """The result group of a key of results.csv that no variable of the data holds."""
        own_id, (name, meaning) = identifier("key", column), _KEYS[column]
        description = f"{meaning}: the column {column} of results.csv. It selects no data."
        self.groupings.setdefault(
            own_id, {"id": own_id, "name": name, "description": description, "dataDriven": True}
        )
        return {"groupingId": own_id, "groupValue": value}
