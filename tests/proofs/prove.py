"""Runs the Halmos proofs, or shows that each one fails on a broken copy of the contracts."""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from itertools import groupby
from pathlib import Path

from tests.proofs import integers_check
from tests.proofs.catalogue import FOLDER, PROOFS, ROOT
from tests.proofs.mutations import MUTATIONS

_SECONDS_PER_RUN = 3600
_HALMOS_VERDICTS = "proved", "counterexample", "timeout", "stuck", "every path reverts", "solver error"


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/prove", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="part of the name of a proof, quick or long")
    parser.add_argument("--long", action="store_true", help="add the proofs that are too slow for CI")
    parser.add_argument("--broken", action="store_true", help="demand a counterexample from a broken copy")
    args = parser.parse_args()
    for part in args.names:
        if not any(part in name for name in PROOFS):
            parser.error(f"no proof has {part!r} in its name")
    if args.names:
        chosen = [name for name in PROOFS if any(part in name for part in args.names)]
    else:
        chosen = [name for name in PROOFS if args.long or name.startswith("check_")]

    if args.broken:
        failures = _break(chosen)
    else:
        if args.long:
            integers_check.main()
        failures = set()
        for _, names in groupby(chosen, PROOFS.get):
            failures |= _report(_run_halmos(ROOT, list(names)), "proved")
    print(f"{len(chosen) - len(failures)} passed, {len(failures)} failed")
    sys.exit(bool(failures))


def _break(chosen: list[str]) -> set[str]:
    """The chosen proofs that missed a mutation, or have none."""
    failures = set(chosen).difference(*MUTATIONS.values())
    for mutation, names in MUTATIONS.items():
        if not (names := [name for name in names if name in chosen]):
            continue
        print(f"Broken: {mutation.rule}", flush=True)
        with tempfile.TemporaryDirectory(prefix="fairbook-broken-") as directory:
            copy = _copy_checkout(Path(directory))
            source = copy / "contracts" / mutation.file
            source.write_text(mutation.applied_to(source.read_text()))
            failures |= _report(_run_halmos(copy, names, "--early-exit"), "counterexample")
    return failures


def _copy_checkout(copy: Path) -> Path:
    for name in ("contracts", "scripts", "tests/proofs"):
        shutil.copytree(ROOT / name, copy / name)
    shutil.copy(ROOT / "foundry.toml", copy)
    for name in (".venv", "node_modules"):
        (copy / name).symlink_to(ROOT / name)
    return copy


def _run_halmos(root: Path, names: list[str], *options: str) -> dict[str, dict | None]:
    """Runs proofs that share a file."""
    with tempfile.TemporaryDirectory(prefix="fairbook-halmos-") as directory:
        report = Path(directory, "report.json")
        command = ["halmos", "--config", FOLDER / "halmos.toml", "--json-output", report, *options]
        command += ["--function", rf"({'|'.join(names)})\("]
        # Each file is compiled alone, so that no proof waits for what only another imports.
        source = PROOFS[names[0]]
        output = f"build/proofs/{source.stem}"
        others = sorted({f"tests/proofs/{path.name}" for path in PROOFS.values() if path != source})
        command += ["--forge-build-out", f"{output}/out"]
        environment = os.environ | {
            "FOUNDRY_PROFILE": "proofs",
            "FOUNDRY_SKIP": json.dumps(others),
            "FOUNDRY_OUT": f"{output}/out",
            "FOUNDRY_CACHE_PATH": f"{output}/cache",
            "TMPDIR": directory,
        }
        done = subprocess.run(
            command, cwd=root, env=environment, capture_output=True, text=True, timeout=_SECONDS_PER_RUN
        )
        if not report.exists():
            sys.exit(f"Halmos did not run:\n{done.stdout}{done.stderr}")
        contracts = json.loads(report.read_text())["test_results"]
    results = {result["name"].partition("(")[0]: result for each in contracts.values() for result in each}
    if "--early-exit" not in options and any(_verdict(results.get(name)) != "proved" for name in names):
        print(done.stdout, done.stderr)
    return {name: results.get(name) for name in names}


def _verdict(result: dict | None) -> str:
    """Stricter than Halmos, which passes a proof whose loop it cut short."""
    if result is None:
        return "not run"
    verdict = _HALMOS_VERDICTS[result["exitcode"]]
    if verdict == "proved" and result["num_bounded_loops"]:
        return "loop cut short"
    if verdict == "counterexample" and not any(model["is_valid"] for model in result["models"]):
        return "unconfirmed"
    return verdict


def _report(results: dict[str, dict | None], wanted: str) -> set[str]:
    """Prints each verdict, and returns the names that got another than `wanted`."""
    for name, result in results.items():
        seconds = result["time"][0] if result and result["time"] else 0
        print(f"  {_verdict(result):<15}{seconds:6.1f} s  {name}", flush=True)
    return {name for name, result in results.items() if _verdict(result) != wanted}


if __name__ == "__main__":
    main()
