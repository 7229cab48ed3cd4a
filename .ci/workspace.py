"""What the checks know of the workspace."""

import json
import subprocess
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


@dataclass(frozen=True)
class Library:
    """The library of a published crate."""

    package: str
    name: str
    root_file: Path
    features: list[str]
    is_documented: bool


def cargo(*arguments: str, folder: Path = ROOT) -> str:
    """What a cargo command prints."""
    return subprocess.check_output(["cargo", *arguments], cwd=folder, text=True)


def published_libraries(folder: Path = ROOT) -> list[Library]:
    metadata = json.loads(cargo("metadata", "--no-deps", "--format-version=1", folder=folder))
    return [
        Library(package["name"], target["name"], Path(target["src_path"]), list(package["features"]), target["doc"])
        for package in metadata["packages"]
        for target in package["targets"]
        if package["publish"] != [] and "lib" in target["kind"]
    ]
