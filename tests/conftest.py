import sys

import pytest
from hypothesis import HealthCheck, Phase, settings
from typer.testing import CliRunner

from survplan.cli import app
from tests.support import Workspace

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=30,
    phases=[Phase.explicit, Phase.generate],  # shrinking a whole run takes minutes
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
def work(tmp_path):
    return Workspace(tmp_path)


@pytest.fixture
def command(work, monkeypatch):
    monkeypatch.chdir(work.folder)
    return lambda *arguments: CliRunner().invoke(app, list(map(str, arguments)))


@pytest.fixture
def site(work, monkeypatch):
    """A folder on the import path, for install_plugin()."""
    (folder := work.folder / "site").mkdir()
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # a test may rewrite a module at once
    yield folder
    for module in folder.glob("*.py"):
        sys.modules.pop(module.stem, None)
