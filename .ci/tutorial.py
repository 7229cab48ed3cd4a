#!/usr/bin/env python3
"""Follows docs/tutorial.md in a temporary folder, against the commit that is checked out.

An `sh` block is run, and a line that ends in `# fails` must exit with status 1. The lines of a
`text` block must appear, in order, in the output before it. Any other block is saved if the
sentence before it ends with a file's name.
"""

import argparse
import os
import re
import subprocess
import sys
import tarfile
import tempfile
from dataclasses import dataclass
from pathlib import Path

ROOT: Path = Path(__file__).resolve().parent.parent
UNPUBLISHED: list[str] = ["geogrant-bench", "geogrant-conformance", "geogrant-referee", "geogrant-testbed"]


@dataclass
class Block:
    language: str
    text: str
    file: str | None


def blocks() -> list[Block]:
    page = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    found = re.finditer(r"(?:`([\w./]+)`:\n\n)?^```(\w+)\n(.*?)^```$", page, re.MULTILINE | re.DOTALL)
    return [Block(language=match[2], text=match[3], file=match[1]) for match in found]


def unpack_crates(folder: Path) -> dict[str, Path]:
    """Packages the published crates, and makes Cargo take them in place of a registry's."""
    excluded = [word for name in UNPUBLISHED for word in ("--exclude", name)]
    command = ["cargo", "package", "--workspace", "--no-verify", "--target-dir", str(folder)]
    subprocess.run(command + excluded, cwd=ROOT, check=True)
    crates: dict[str, Path] = {}
    for archive in (folder / "package").glob("*.crate"):
        with tarfile.open(archive) as contents:
            contents.extractall(folder / "crates")
        crates[archive.stem.rsplit("-", 1)[0]] = folder / "crates" / archive.stem
    patches = "".join(f'{name} = {{ path = "{path}" }}\n' for name, path in crates.items())
    (folder / ".cargo").mkdir()
    (folder / ".cargo/config.toml").write_text(f"[patch.crates-io]\n{patches}", encoding="utf-8")
    return crates


def from_crates(line: str, crates: dict[str, Path]) -> str:
    """The same command, taking a packaged crate where it took one from git."""
    line = line.replace('--locked --git "$GEOGRANT" geogrant-cli', f"--path {crates['geogrant-cli']}")
    return re.sub(r'--git "\$GEOGRANT" (\S+)', lambda match: f"--path {crates[match[1]]}", line)


def run(line: str, folder: Path, environment: dict[str, str]) -> str:
    print(f"$ {line}", flush=True)
    done = subprocess.run(
        ["bash", "-c", line],
        cwd=folder,
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        check=False,
    )
    if done.returncode != int(line.endswith("# fails")):
        sys.exit(f"{done.stdout}\nunexpected exit status {done.returncode}")
    return done.stdout


def expect(lines: str, output: str) -> None:
    rest = output
    for line in lines.splitlines():
        _, found, rest = rest.partition(line)
        if not found:
            sys.exit(f"{output}\nexpected: {line}")


def follow(folder: Path, packaged: bool, binary: Path | None) -> None:
    crates = unpack_crates(folder) if packaged else None
    programs = binary.resolve().parent if binary else folder / "bin"
    environment = {
        "CARGO_TARGET_DIR": str(ROOT / "target/tmp/consumer"),
        **os.environ,
        "GEOGRANT": ROOT.as_uri(),
        "CARGO_INSTALL_ROOT": str(folder),
        "PATH": f"{programs}{os.pathsep}{os.environ['PATH']}",
    }
    output = ""
    for block in blocks():
        if block.language == "text":
            expect(block.text, output)
        elif block.file:
            (folder / block.file).write_text(block.text, encoding="utf-8")
        elif block.language == "sh":
            output = ""
            for line in block.text.splitlines():
                if line.startswith("cd "):
                    folder /= line.removeprefix("cd ")
                elif not line.startswith("export ") and not (binary and line.startswith("cargo install")):
                    output += run(from_crates(line, crates) if crates else line, folder, environment)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--packaged", action="store_true", help="use what `cargo package` builds, not git")
    parser.add_argument("--binary", type=Path, help="use this geogrant rather than install one")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        follow(Path(folder), arguments.packaged, arguments.binary)
    print("the tutorial works")


if __name__ == "__main__":
    main()
