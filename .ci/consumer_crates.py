#!/usr/bin/env python3
"""Fails if a user of the library, as in tests/consumer, has to build too many third-party crates."""

import shutil
import sys
import tempfile
from pathlib import Path

from workspace import ROOT, cargo

MOST_CRATES = 80


def third_party_crates() -> set[str]:
    """Names and versions, as the workspace's lock file has them."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        shutil.copytree(ROOT / "tests/consumer/src", folder / "src")
        shutil.copy(ROOT / "Cargo.lock", folder)
        manifest = (ROOT / "tests/consumer/Cargo.toml").read_text()
        (folder / "Cargo.toml").write_text(manifest.replace("../..", ROOT.as_posix()))
        tree = cargo("tree", "--quiet", "--edges=normal,build", "--prefix=none", folder=folder)
    crates = {" ".join(line.split()[:2]) for line in tree.splitlines()}
    return {crate for crate in crates if not crate.startswith(("consumer ", "geogrant"))}


def main() -> int:
    crates = third_party_crates()
    print(f"a user of the library builds {len(crates)} third-party crates, and may build {MOST_CRATES}")
    if len(crates) > MOST_CRATES:
        print("\n".join(sorted(crates)))
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
