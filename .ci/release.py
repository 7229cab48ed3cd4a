#!/usr/bin/env python3
"""Fails if anything that the last release offered is gone: a line of a file in .ci/released/."""

import argparse
import sys
from pathlib import Path

from cli_api import cli_lines
from rust_api import api_lines, document
from workspace import ROOT, published_libraries

RELEASED = ROOT / ".ci/released"
# The other crates share it, and programs are promised only what those re-export.
NOT_COVERED = "geogrant-model"


def present_lines(workspace: Path, binary: Path) -> dict[str, set[str]]:
    libraries = [library for library in published_libraries(workspace) if library.is_documented]
    lines = api_lines(document(workspace), libraries) | {"command-line": cli_lines(binary)}
    return {name: found for name, found in lines.items() if found and name != NOT_COVERED}


def missing_lines(released: Path, present: dict[str, set[str]]) -> list[str]:
    files = sorted(released.glob("*.txt"))
    if not files:
        raise SystemExit(f"{released} has no snapshots")
    return [line for file in files for line in file.read_text().splitlines() if line not in present.get(file.stem, ())]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=ROOT / "target/debug/geogrant", help="one with `serve`")
    parser.add_argument("--workspace", type=Path, default=ROOT, help="the checkout to describe")
    parser.add_argument("--write", action="store_true", help="record it as the release")
    options = parser.parse_args()
    present = present_lines(options.workspace, options.binary)
    if options.write:
        for name, lines in present.items():
            (RELEASED / f"{name}.txt").write_text("".join(f"{line}\n" for line in sorted(lines)))
        return 0
    missing = missing_lines(RELEASED, present)
    print("\n".join(f"released, but gone or changed: {line}" for line in missing) or "nothing released is gone")
    return 1 if missing else 0


if __name__ == "__main__":
    sys.exit(main())
