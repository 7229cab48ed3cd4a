"""The documented API of crates, one promise to a line, from rustdoc's JSON.

Items are listed under their public paths, and re-exports are followed into the workspace's other crates,
so an item may move without changing a line. The public-api crate does not follow them.
"""

import json
import os
import subprocess
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from workspace import ROOT, Library, cargo

FORMAT_VERSION = 57
# No stable program can name these.
UNSTABLE_TRAITS = {"Freeze", "StructuralPartialEq", "TrivialClone", "UnsafeUnpin"}
STANDARD_LIBRARY = {"alloc", "core", "std"}

Json = Any
Definition = tuple[str, ...]


def tagged(value: Json) -> tuple[str, Json]:
    """The variant and the contents of a Rust enum's JSON."""
    return (value, None) if isinstance(value, str) else next(iter(value.items()))


def listed(parts: Iterable[str], opening: str = "<", closing: str = ">") -> str:
    text = ", ".join(parts)
    return opening + text + closing if text else ""


class Crate:
    def __init__(self, file: Path) -> None:
        self.json = json.loads(file.read_text())
        if self.json["format_version"] != FORMAT_VERSION:
            raise SystemExit(f"{file} has format {self.json['format_version']}, and this reads {FORMAT_VERSION}")
        paths = self.json["paths"].items()
        self.defined = {(*it["path"], it["kind"]): key for key, it in paths if key in self.json["index"]}

    def items(self, ids: Iterable[int | str | None]) -> list[Json]:
        """Those of these items that are documented."""
        return [self.json["index"][str(key)] for key in ids if str(key) in self.json["index"]]

    def definition(self, key: int) -> Definition:
        """The path at which an item is defined, and its kind."""
        summary = self.json["paths"].get(str(key))
        return (*summary["path"], summary["kind"]) if summary else ()


@dataclass(frozen=True)
class Export:
    path: str
    crate: Crate
    item: Json


def exports(crates: dict[str, Crate], crate: Crate, module: Json, path: str) -> Iterator[Export]:
    """Everything that can be named below a module."""
    for member in crate.items(module["inner"]["module"]["items"]):
        home, found, name = crate, [member], member["name"]
        if use := member["inner"].get("use"):
            found, name = crate.items([use["id"]]), use["name"]
            definition = crate.definition(use["id"])
            if not found and definition and definition[0] in crates:
                home = crates[definition[0]]
                found = home.items([home.defined.get(definition)])
            if not found and definition:
                raise SystemExit(f"{path}::{name} re-exports {'::'.join(definition[:-1])}, which is not documented")
        for item in found:
            if use and use["is_glob"]:
                yield from exports(crates, home, item, path)
                continue
            yield Export(f"{path}::{name}", home, item)
            if "module" in item["inner"]:
                yield from exports(crates, home, item, f"{path}::{name}")


@dataclass
class Printer:
    """Prints one export. `names` has what the crate being listed calls the items that it exports."""

    export: Export
    names: dict[Definition, str]

    def path(self, path: Json) -> str:
        definition = self.export.crate.definition(path["id"])
        if definition in self.names:
            name = self.names[definition]
        elif not definition:
            name = path["path"].split("::")[-1]
        elif definition[0] in STANDARD_LIBRARY:
            is_ambiguous = definition[-2] in ("Error", "Result") and definition[1] != definition[-2].lower()
            name = f"{definition[1]}::{definition[-2]}" if is_ambiguous else definition[-2]
        else:
            name = definition[-2] if definition[0].startswith("geogrant") else f"{definition[0]}::{definition[-2]}"
        return name + self.arguments(path["args"])

    def arguments(self, arguments: Json) -> str:
        if arguments is None:
            return ""
        kind, it = tagged(arguments)
        if kind == "parenthesized":
            return f"({', '.join(map(self.type, it['inputs']))}){self.output(it)}"
        bound = [f"{one['name']} = {self.type(one['binding']['equality']['type'])}" for one in it["constraints"]]
        return listed([one.get("lifetime") or self.type(one["type"]) for one in it["args"]] + bound)

    def output(self, signature: Json) -> str:
        return f" -> {self.type(signature['output'])}" if signature["output"] else ""

    def bounds(self, bounds: Json) -> str:
        def bound(kind: str, it: Json) -> str:
            if kind == "trait_bound":
                return ("?" if it["modifier"] == "maybe" else "") + self.path(it["trait"])
            return str(it) if kind == "outlives" else f"use<{', '.join(tagged(one)[1] for one in it)}>"

        return " + ".join(bound(*tagged(one)) for one in bounds)

    def type(self, value: Json) -> str:
        match tagged(value):
            case "generic", "Self":
                return self.export.path.split("::")[-1]
            case "generic" | "primitive", name:
                return str(name)
            case "resolved_path", it:
                return self.path(it)
            case "borrowed_ref", it:
                lifetime = f"{it['lifetime']} " if it["lifetime"] else ""
                return f"&{lifetime}{'mut ' * it['is_mutable']}{self.type(it['type'])}"
            case "tuple", it:
                return f"({', '.join(map(self.type, it))})"
            case "slice", it:
                return f"[{self.type(it)}]"
            case "array", it:
                return f"[{self.type(it['type'])}; {it['len']}]"
            case "impl_trait", it:
                return f"impl {self.bounds(it)}"
            case "dyn_trait", it:
                traits = [self.path(one["trait"]) for one in it["traits"]]
                return "dyn " + " + ".join(filter(None, [*traits, it["lifetime"]]))
            case "qualified_path", it:
                return f"{self.type(it['self_type'])}::{it['name']}"
            case "function_pointer", it:
                return "fn" + self.signature(it["sig"])
        raise SystemExit(f"{self.export.path}: cannot print the type {value}")

    def signature(self, signature: Json) -> str:
        """Without the names of parameters, which no caller depends on."""
        inputs = ("self: " * (name == "self") + self.type(it) for name, it in signature["inputs"])
        return f"({', '.join(inputs)}){self.output(signature)}"

    def generics(self, generics: Json) -> str:
        parts = []
        for parameter in generics["params"]:
            it = parameter["kind"].get("type", {})
            if not it.get("is_synthetic"):
                parts.append(": ".join(filter(None, [parameter["name"], self.bounds(it.get("bounds", []))])))
        for predicate in generics["where_predicates"]:
            it = predicate["bound_predicate"]
            parts.append(f"{self.type(it['type'])}: {self.bounds(it['bounds'])}")
        return listed(parts)

    def lines(self, path: str, item: Json) -> Iterator[str]:
        kind, it = tagged(item["inner"])
        match kind:
            case "module" | "macro":
                yield f"{path}: {kind}"
            case "function":
                qualifiers = "async " * it["header"]["is_async"] + "unsafe " * it["header"]["is_unsafe"]
                yield f"{path}: {qualifiers}fn{self.generics(it['generics'])}{self.signature(it['sig'])}"
                if it["header"]["is_const"]:
                    yield f"{path}: const fn"
            case "constant" | "assoc_const" | "static" | "type_alias" | "assoc_type":
                yield f"{path}: {kind} {self.type(it['type']) if it['type'] else '_'}"
            case "struct_field":
                yield f"{path}: field {self.type(it)}"
            case "struct" | "variant" | "enum" | "trait":
                yield f"{path}: {kind}{self.generics(it['generics']) if 'generics' in it else ''}"
                yield from self.members(path, item)
                for block in self.export.crate.items(it.get("impls", [])):
                    yield from self.implementation(path, block["inner"]["impl"])
            case _:
                raise SystemExit(f"{path}: cannot print a {kind}")

    def members(self, path: str, item: Json) -> Iterator[str]:
        """Also the whole list where a program may rely on it, so that adding to that list fails the check."""
        kind, it = tagged(item["inner"])
        if kind in ("enum", "trait"):
            ids, has_hidden = it.get("variants", it.get("items")), it.get("has_stripped_variants")
        else:
            _, shape = tagged(it["kind"])
            is_named = isinstance(shape, dict)
            ids, has_hidden = (shape["fields"], shape["has_stripped_fields"]) if is_named else (shape or [], False)
        members = self.export.crate.items(ids)
        for member in members:
            yield from self.lines(f"{path}::{member['name']}", member)
        if not has_hidden and None not in ids and "non_exhaustive" not in item["attrs"]:
            required = [one["name"] for one in members if not one["inner"].get("function", {}).get("has_body")]
            yield f"{path}: exactly {{{', '.join(sorted(required))}}}"

    def implementation(self, path: str, block: Json) -> Iterator[str]:
        members = self.export.crate.items(block["items"])
        if block["trait"] is None:
            for member in members:
                yield from self.lines(f"{path}::{member['name']}", member)
        elif not (block["blanket_impl"] or block["is_negative"] or self.path(block["trait"]) in UNSTABLE_TRAITS):
            types = [(one["name"], one["inner"]["assoc_type"]) for one in members if "assoc_type" in one["inner"]]
            associated = listed((f"{name} = {self.type(it['type'])}" for name, it in types), " { ", " }")
            yield f"{path}: impl {self.path(block['trait'])} for {self.type(block['for'])}{associated}"


def document(folder: Path) -> Path:
    """Writes the JSON of a workspace's default members, and gives the folder that holds it."""
    settings = {"RUSTDOC": str(ROOT / ".ci/rustdoc-json"), "RUSTDOCFLAGS": "-Z unstable-options --output-format json"}
    subprocess.run(["cargo", "doc", "--quiet", "--no-deps"], cwd=folder, env=os.environ | settings, check=True)
    metadata = json.loads(cargo("metadata", "--no-deps", "--format-version=1", folder=folder))
    return Path(metadata["target_directory"]) / "doc"


def api_lines(documents: Path, libraries: list[Library]) -> dict[str, set[str]]:
    """The lines of each package."""
    crates = {library.name: Crate(documents / f"{library.name}.json") for library in libraries}
    packages = {}
    for library in libraries:
        crate = crates[library.name]
        found = list(exports(crates, crate, crate.items([crate.json["root"]])[0], library.name))
        names = {one.crate.definition(one.item["id"]): one.path.split("::")[-1] for one in found}
        lines = {line for one in found for line in Printer(one, names).lines(one.path, one.item)}
        packages[library.package] = lines | {f"{library.name}: feature {name}" for name in library.features}
    return packages
