"""Runs Slither on the contracts, and compares its findings with those that slither.toml explains."""

import json
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from tests.proofs.catalogue import FOLDER, ROOT

EXPLAINED = FOLDER / "slither.toml"


def main() -> None:
    found = {
        (finding["check"], _place(finding["elements"][0])): finding["description"]
        for finding in _run_slither()
        if finding["elements"] and _file(finding["elements"][0]).startswith("contracts/")
    }
    explained = set()
    for entry in tomllib.loads(EXPLAINED.read_text())["finding"]:
        if not entry["reason"].strip():
            sys.exit(f"{EXPLAINED.name} gives no reason for {entry['detector']}")
        explained |= {(entry["detector"], place) for place in entry["places"]}

    for detector, place in sorted(found.keys() - explained):
        print(f"Not explained: {detector} in {place}\n{found[detector, place]}")
    for detector, place in sorted(explained - found.keys()):
        print(f"No longer found: {detector} in {place}")
    if found.keys() != explained:
        sys.exit(f"Fix each finding, or bring {EXPLAINED.relative_to(ROOT)} up to date.")
    print(f"Slither: {len(found)} findings, each explained.")


def _run_slither() -> list[dict]:
    """Slither reads only the syntax trees, so the compiler is spared making code."""
    profile = tomllib.loads((ROOT / "foundry.toml").read_text())["profile"]["default"]
    paths = sorted((ROOT / profile["src"]).rglob("*.sol"))
    compiler_input = {
        "sources": {path.relative_to(ROOT).as_posix(): {"content": path.read_text()} for path in paths},
        "settings": {
            "remappings": profile["remappings"],
            "evmVersion": profile["evm_version"],
            "outputSelection": {"*": {"": ["ast"]}},
        },
    }
    with tempfile.TemporaryDirectory(prefix="slither-", dir=ROOT / "build") as directory:
        source, report = Path(directory, "input.json"), Path(directory, "report.json")
        source.write_text(json.dumps(compiler_input))
        command = ["slither", source, "--compile-force-framework", "solc-json", "--solc", profile["solc"]]
        command += ["--json", report, "--fail-none", "--show-ignored-findings"]
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=900)
        # Slither logs an error and goes on if it cannot read a function, which would hide its findings.
        if done.returncode or "ERROR:" in done.stderr:
            sys.exit(f"Slither failed:\n{done.stderr}")
        return json.loads(report.read_text())["results"].get("detectors", [])


def _file(element: dict) -> str:
    return element["source_mapping"]["filename_relative"]


def _place(element: dict) -> str:
    """`Contract.member`, or less for what lies outside one. A statement or a local counts as its function."""
    names = [] if element["type"] in ("node", "pragma") else [element["name"]]
    while element_parent := element.get("type_specific_fields", {}).get("parent"):
        element = element_parent
        names.insert(0, element["name"])
    return ".".join(names[:2]) or _file(element)


if __name__ == "__main__":
    main()
