"""Breaks one rule at a time in a temporary copy of the contracts, and reports which tests notice."""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from fairbook.files import write_atomically
from fairbook.protocol.artifacts import PREBUILT
from fairbook.protocol.compiler import Build, build_contracts
from tests.differential.long_run import DIFFERENCE, SHORT_AUCTION_RUN, SHORT_RUN
from tests.differential.mutant import build_mutant
from tests.differential.mutations import MUTATIONS, Mutation
from tests.support.paths import ROOT

_COPIED = "contracts", "examples", "matcher", "scripts", "tests"


def main() -> None:
    numbers = range(1, len(MUTATIONS) + 1)
    parser = argparse.ArgumentParser(prog="scripts/mutate", description=__doc__)
    parser.add_argument("numbers", nargs="*", type=int, metavar="NUMBER", help="default: every mutation")
    chosen = parser.parse_args().numbers or numbers
    if not set(chosen) <= set(numbers):
        parser.error(f"the mutations are numbered from 1 to {len(MUTATIONS)}")

    with tempfile.TemporaryDirectory(prefix="fairbook-mutate-") as directory:
        copy = _copy_checkout(Path(directory))
        original = build_contracts(ROOT)
        _install(copy, original)
        kinds = {MUTATIONS[number - 1].auctions for number in chosen}
        if any(_differential_fails(copy, auctions) for auctions in kinds):
            sys.exit("the differential run fails without any mutation")
        catchers = []
        for number in chosen:
            catchers.append(_catcher(copy, original, MUTATIONS[number - 1]))
            print(f"{number:>2}  {catchers[-1]:<12}  {MUTATIONS[number - 1].rule}", flush=True)

    counts = (f"{name} {catchers.count(name)}" for name in ("differential", "forge", "nothing"))
    print(f"Of {len(catchers)} mutations, caught by: {', '.join(counts)}.")
    sys.exit("nothing" in catchers)


def _copy_checkout(copy: Path) -> Path:
    for name in _COPIED:
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__", "_build"))
    shutil.copy(ROOT / "foundry.toml", copy)
    for name in (".venv", "node_modules"):
        (copy / name).symlink_to(ROOT / name)
    return copy


def _install(copy: Path, build: Build) -> None:
    """The package prefers a build that it carries to compiling its checkout."""
    write_atomically(copy / PREBUILT.relative_to(ROOT), json.dumps(build).encode())


def _catcher(copy: Path, original: Build, mutation: Mutation) -> str:
    _install(copy, build_mutant(original, mutation))
    if _differential_fails(copy, mutation.auctions):
        return "differential"

    source = copy / "contracts" / mutation.file
    text = source.read_text()
    source.write_text(mutation.applied_to(text))
    try:
        _require_success(_run(copy, "forge", "build"))
        if not _run(copy, "forge", "test").returncode:
            return "nothing"
    finally:
        source.write_text(text)
    # A failure says nothing about the mutation unless the same tests pass without it.
    _require_success(_run(copy, "forge", "test"))
    return "forge"


def _differential_fails(copy: Path, auctions: bool) -> bool:
    """Only a failed comparison counts, and no other kind of failure."""
    options = (str(SHORT_AUCTION_RUN), "--auctions") if auctions else (str(SHORT_RUN),)
    done = _run(copy, "python", "-m", "tests.differential.long_run", "--requests", *options)
    if done.returncode != DIFFERENCE:
        _require_success(done)
    return done.returncode == DIFFERENCE


def _run(copy: Path, program: str, *args: str) -> subprocess.CompletedProcess[str]:
    environment = os.environ | {"PYTHONPATH": str(copy / "matcher")}
    command = [str(ROOT / ".venv/bin" / program), *args]
    return subprocess.run(command, cwd=copy, env=environment, capture_output=True, text=True)


def _require_success(done: subprocess.CompletedProcess[str]) -> None:
    if done.returncode:
        sys.exit(f"{' '.join(done.args)} failed:\n{done.stdout}{done.stderr}")


if __name__ == "__main__":
    main()
