#!/usr/bin/env python3
"""Fails if the top-level modules of a published crate import each other in a cycle.

`crate::Item` counts as an import of the module from which lib.rs re-exports it. Unit tests, links in
documentation and the `$crate` paths of macros do not count.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

from workspace import published_libraries

# For each module, the modules that it imports, and a file in which it does.
Graph = dict[str, dict[str, Path]]
Segments = tuple[str, ...]

NOT_CODE = re.compile(
    r"""//[^\n]* | /\*.*?\*/ | \br(\#*)".*?"\1 | "(?:\\.|[^"\\])*" | '(?:\\.|[^'\\])'""", re.DOTALL | re.VERBOSE
)
TEST_ONLY = ["#", "[", "cfg", "(", "test", ")", "]"]


def tokens_of(file: Path) -> list[str]:
    """The tokens of a file, without the items that only tests have."""
    tokens: list[str] = re.findall(r"\$?\w+|::|\S", NOT_CODE.sub(" ", file.read_text()))
    kept: list[str] = []
    rest = iter(tokens)
    for token in rest:
        kept.append(token)
        if kept[-len(TEST_ONLY) :] == TEST_ONLY:
            del kept[-len(TEST_ONLY) :]
            depth = 0
            for skipped in rest:
                depth += (skipped == "{") - (skipped == "}")
                if depth == 0 and skipped in (";", "}"):
                    break
    return kept


def read_paths(tokens: list[str], at: int, prefix: Segments = ()) -> tuple[list[tuple[Segments, str]], int]:
    """The paths of the tree at `at`, such as `a::{b, c as d}`, each with the name it binds; and the tree's end."""
    if tokens[at] == "{":
        paths: list[tuple[Segments, str]] = []
        at += 1
        while tokens[at] != "}":
            found, at = read_paths(tokens, at, prefix)
            paths += found
            at += tokens[at] == ","
        return paths, at + 1
    path = (*prefix, tokens[at])
    if tokens[at + 1] == "::":
        return read_paths(tokens, at + 2, path)
    if tokens[at + 1] == "as":
        return [(path, tokens[at + 2])], at + 3
    return [(path, tokens[at])], at + 1


def files_of(file: Path, module: Segments = ()) -> Iterator[tuple[Segments, Path, list[str]]]:
    """Every module at or below a file, with its file and tokens."""
    tokens = tokens_of(file)
    yield module, file, tokens
    folder = file.parent if file.stem in ("lib", "mod") else file.with_suffix("")
    for name in re.findall(r"\bmod (\w+) ;", " ".join(tokens)):
        single = folder / f"{name}.rs"
        yield from files_of(single if single.exists() else folder / name / "mod.rs", (*module, name))


def paths_from_root(module: Segments, tokens: list[str]) -> Iterator[Segments]:
    """What the `crate::` and `super::` paths of a module name, from the root of the crate."""
    for at, token in enumerate(tokens[:-1]):
        if token in ("crate", "super") and tokens[at + 1] == "::" and tokens[at - 1] != "::":
            for path, _ in read_paths(tokens, at)[0]:
                ups = path.count("super")
                yield (*module[: max(len(module) - ups, 0)], *path[ups:]) if ups else path[1:]


def import_graph(root_file: Path) -> Graph:
    (_, _, root), *modules = files_of(root_file)
    graph: Graph = {module[0]: {} for module, _, _ in modules}
    home = {name: name for name in graph}
    for at, token in enumerate(root):
        if token == "use":
            for path, name in read_paths(root, at + 1)[0]:
                first = next(segment for segment in path if segment not in ("crate", "self", "super"))
                if first in graph:
                    home.setdefault(name, first)
    inline = re.findall(r"\bmod (\w+) \{", " ".join(root))
    for module, file, tokens in modules:
        for path in paths_from_root(module, tokens):
            imported = home.get(next((segment for segment in path if segment not in inline), ""))
            if imported and imported != module[0]:
                graph[module[0]].setdefault(imported, file)
    return graph


def shortest_cycle(graph: Graph, start: str) -> list[str]:
    """The modules of a shortest cycle through `start`, or none."""
    routes, seen = [[start]], {start}
    for route in routes:
        if start in graph[route[-1]]:
            return route
        unseen = sorted(graph[route[-1]].keys() - seen)
        seen.update(unseen)
        routes.extend([*route, module] for module in unseen)
    return []


def cycles(root_file: Path) -> list[str]:
    """A shortest cycle through each module that is in one, as the file that imports each next module."""
    graph = import_graph(root_file)
    found = {frozenset(cycle): cycle for module in graph if (cycle := shortest_cycle(graph, module))}
    return [
        ", ".join(
            f"{graph[module][following].relative_to(root_file.parent)} imports {following}"
            for module, following in zip(cycle, [*cycle[1:], cycle[0]], strict=True)
        )
        for cycle in found.values()
    ]


def main() -> int:
    found = [f"{library.package}: {cycle}" for library in published_libraries() for cycle in cycles(library.root_file)]
    print("\n".join(found) or "no import cycles")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
