"""Shows that the checks fail when they should, on small workspaces."""

import tempfile
import unittest
from pathlib import Path

from cli_api import argument_lines
from cycles import cycles
from release import missing_lines
from rust_api import api_lines, document
from workspace import published_libraries

PACKAGE = '[package]\nname = "{}"\nversion = "0.1.0"\nedition = "2024"\n'
WORKSPACE = '[workspace]\ndefault-members = [".", "other"]\n[dependencies]\nother.path = "other"\n'
DOOR = """
#[derive(Clone)]
pub struct Door { pub width: u32, secret: u8 }
impl Door {
    pub fn open(&self, key: &str) -> Option<Door> { None }
    #[doc(hidden)]
    pub fn force(&self) {}
}
pub enum Side { In, Out }
"""


class InFolder(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def write(self, files: dict[str, str]) -> None:
        for name, text in files.items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_text(text)


class ReleasedApi(InFolder):
    def setUp(self) -> None:
        super().setUp()
        self.write({"Cargo.toml": PACKAGE.format("house") + WORKSPACE, "other/Cargo.toml": PACKAGE.format("other")})
        self.write({"released/house.txt": "\n".join(sorted(self.lines(DOOR)["house"]))})

    def lines(self, source: str, other: str = "") -> dict[str, set[str]]:
        self.write({"src/lib.rs": "#![allow(unused)]\n" + source, "other/src/lib.rs": "#![allow(unused)]\n" + other})
        return api_lines(document(self.folder), published_libraries(self.folder))

    def missing(self, source: str, other: str = "") -> list[str]:
        return missing_lines(self.folder / "released", self.lines(source, other))

    def test_what_breaks_a_program_fails(self) -> None:
        for old, new, line in [
            ("pub fn open", "fn open", "house::Door::open: fn(self: &Door, &str) -> Option<Door>"),
            ("key: &str", "key: String", "house::Door::open: fn(self: &Door, &str) -> Option<Door>"),
            ("width: u32", "width: u64", "house::Door::width: field u32"),
            ("#[derive(Clone)]", "", "house::Door: impl Clone for Door"),
            ("secret: u8", "secret: std::cell::Cell<u8>", "house::Door: impl Sync for Door"),
            ("In, Out", "In, Out, Between", "house::Side: exactly {In, Out}"),
        ]:
            with self.subTest(new):
                self.assertIn(line, self.missing(DOOR.replace(old, new)))

    def test_additions_moves_and_hidden_changes_pass(self) -> None:
        self.assertEqual(self.missing(DOOR.replace("force", "kick") + "pub fn knock() {}"), [])
        self.assertEqual(self.missing(f"mod inner {{ {DOOR} }} pub use inner::{{Door, Side}};"), [])
        self.assertEqual(self.missing("pub use other::{Gate as Door, Side};", DOOR.replace("Door", "Gate")), [])


class ReleasedFlags(InFolder):
    def test_a_lost_flag_or_value_fails(self) -> None:
        page = "Options:\n  -q, --quiet  Say less\n      --emit <STAGE>  What [possible values: plans, rust]\n"
        self.write({"cli.txt": "\n".join(argument_lines("go", page))})
        later = page.replace("-q, ", "    ").replace("plans, rust", "rust, text")
        missing = missing_lines(self.folder, {"cli": set(argument_lines("go", later))})
        self.assertEqual(missing, ["go -q", "go --emit: accepts plans"])


class ImportCycles(InFolder):
    def cycles_with(self, source: str) -> list[str]:
        root = "mod a; mod b; pub use a::{Other, Thing as Item};"
        self.write({"lib.rs": root, "a.rs": "use crate::b::B;", "b/mod.rs": "mod c;", "b/c.rs": source})
        return cycles(self.folder / "lib.rs")

    def test_every_way_to_import_closes_a_cycle(self) -> None:
        for source in ["use crate::a;", "use crate::{b::{self}, Item};", "fn f() { super::super::a::g(); }"]:
            with self.subTest(source):
                self.assertEqual(self.cycles_with(source), ["b/c.rs imports a, a.rs imports b"])

    def test_comments_strings_and_tests_do_not(self) -> None:
        source = '/// [`crate::Item`]\nconst A: &str = "crate::a";\n#[cfg(test)]\nmod tests { use crate::a; }'
        self.assertEqual(self.cycles_with(source + "use super::B;"), [])
