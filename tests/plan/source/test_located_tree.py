"""Each part of a plan's tree knows the file in which it was written."""

from survplan.errors import Location
from survplan.plan.source.located_tree import read_source


def test_a_grafted_part_keeps_its_file_and_its_place(tmp_path):
    (plan := tmp_path / "plan.yaml").write_text("variables:\n  sex: {label: Sex, reference: F}\n")
    (standard := tmp_path / "standard.yaml").write_text("\n\nshared:\n    sex: {label: 'Gender'}\n")
    source = read_source(plan)
    source.graft(("variables", "old"), source, ("variables", "sex"))
    source.graft(("variables", "sex"), read_source(standard), ("shared", "sex"))
    assert source.tree["variables"] == {
        "sex": {"label": "Gender"},
        "old": {"label": "Sex", "reference": "F"},
    }
    label = ("variables", "sex", "label")
    assert source.locate(label) == Location(str(standard), 4, 18)
    assert source.locate(label, offset=2) == Location(str(standard), 4, 21)
    assert source.locate(label, key=True) == Location(str(standard), 4, 11)
    assert source.locate(("variables", "sex", "reference")) == Location(str(standard), 4, 5)
    assert source.locate(("variables", "old", "reference")) == Location(str(plan), 2, 32)
