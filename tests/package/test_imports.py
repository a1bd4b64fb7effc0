"""What a program pays for by importing Fairbook, or by running one command."""

import ast
import pickle
import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
import typer.main

import fairbook
from fairbook.cli.main import app
from tests.support.commands import fairbook as run_fairbook
from tests.support.commands import output_of
from tests.support.paths import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
SERVER = {"alembic", "apscheduler", "ccxt", "fastapi", "prometheus_client", "sqlalchemy", "uvicorn", "web3"}
SLOW = SERVER | {"aiohttp", "asyncio", "eth_abi", "eth_account", "eth_utils", "pydantic", "rich"}


def loaded_by(code):
    """The modules of a fresh process at its end."""
    report = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    done = subprocess.run([sys.executable, "-c", f"{report}\n{code}"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return set(done.stderr.split())


def command(*words):
    return f"from fairbook.cli.main import main; sys.argv[1:] = {words}; main()"


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import fairbook; assert set(fairbook.__all__) <= set(dir(fairbook))", SLOW | {"typer"}),
        ("from fairbook import FairbookError, Result", SLOW),
        ("from fairbook import Client", SERVER | {"eth_account", "rich", "typer"}),
        (command("--help"), SLOW),
        (command("--version"), SLOW),
        (command("buy", "--help"), SERVER | {"eth_account", "rich", "fairbook.sandbox"}),
        (command("audit", "--help"), SERVER | {"eth_account", "rich", "fairbook.client"}),
    ],
)
def test_only_what_is_needed_is_loaded(code, unwanted):
    assert loaded_by(code) & unwanted == set()


def test_type_checkers_see_the_names_that_programs_get():
    tree = ast.parse(Path(fairbook.__file__).read_text())
    imports = [n for n in ast.walk(tree) if isinstance(n, ast.ImportFrom) and n.module.startswith("fairbook")]
    declared = {alias.name: node.module for node in imports for alias in node.names}
    assert sorted(declared) == sorted(fairbook.__all__)
    for name, module in declared.items():
        assert getattr(fairbook, name) is getattr(sys.modules[module], name)


def test_an_unknown_name_is_refused_as_usual():
    with pytest.raises(AttributeError, match="module 'fairbook' has no attribute 'Clint'"):
        _ = fairbook.Clint


def test_every_name_unpickles_in_a_process_that_has_imported_nothing():
    named = pickle.dumps({name: getattr(fairbook, name) for name in fairbook.__all__})
    check = "all(getattr(sys.modules['fairbook'], name) is kind for name, kind in named.items())"
    loaded_by(f"import pickle; named = pickle.loads({named}); assert {check}")


def test_the_version_is_the_package_s(tmp_path):
    assert output_of("--version", cwd=tmp_path) == f"fairbook {PROJECT['version']}\n"


def test_every_command_in_the_help_loads(tmp_path):
    listed = re.findall(r"^  (\w[\w-]*)  ", output_of("--help", cwd=tmp_path), re.MULTILINE)
    commands = typer.main.get_command(app).commands
    assert listed == list(commands)
    assert all(commands[name].name == name and commands[name].help for name in listed)


def test_an_unknown_command_is_a_usage_error(tmp_path):
    done = run_fairbook("buu", cwd=tmp_path)
    assert done.returncode == 2
    assert "No such command 'buu'" in done.stderr


def test_all_that_the_package_imports_is_declared():
    extras = PROJECT["optional-dependencies"]
    declared = {_project_name(line) for line in (*PROJECT["dependencies"], *extras["ccxt"])}
    imported = set()
    for path in (ROOT / "matcher/fairbook").rglob("*.py"):
        imported |= set(
            re.findall(r"^ *(?:from|import) (\w+)[\w.]*(?: import | as |$)", path.read_text(), re.M)
        )
    # Only a checkout compiles the contracts.
    foreign = imported - sys.stdlib_module_names - {"fairbook", "solcx"}
    projects = packages_distributions()
    assert {name for name in foreign if _project_name(projects[name][0]) not in declared} == set()


def _project_name(requirement):
    return re.match(r"[\w-]+", requirement)[0].lower().replace("_", "-")
