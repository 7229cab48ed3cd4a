//! Recorded cases: policies, input lines, and the answers of an independent implementation.

use std::path::Path;
use std::{fs, io};

use serde_json::Value;

/// One recorded case.
#[derive(Clone, Debug)]
pub struct Case {
    /// The stem that its three files share.
    pub name: String,
    /// The text of its policy file.
    pub policies: String,
    /// Events and questions. `seq` counts them from 1.
    pub lines: Vec<Value>,
    /// What a replay prints, with `"error": true` for any rejection.
    pub expected: Vec<Value>,
}

impl Case {
    /// The folder `tests/cases` of the repository.
    pub const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/cases");

    /// Every case in [`Self::FOLDER`], in order of name.
    pub fn all() -> io::Result<Vec<Self>> {
        let mut cases = Vec::new();
        for entry in fs::read_dir(Self::FOLDER)? {
            let path = entry?.path();
            if path.extension().is_some_and(|ending| ending == "grant") {
                cases.push(Self {
                    name: path.file_stem().unwrap_or_default().display().to_string(),
                    policies: fs::read_to_string(&path)?,
                    lines: json_lines(&path.with_extension("events.jsonl"))?,
                    expected: json_lines(&path.with_extension("expected.jsonl"))?,
                });
            }
        }
        cases.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(cases)
    }

    /// The first line whose answers, each given without `seq`, are not the recorded ones.
    pub fn first_mismatch(&self, mut answer: impl FnMut(&Value) -> Vec<Value>) -> Option<String> {
        self.lines.iter().zip(1u64..).find_map(|(line, seq)| {
            let mut found = answer(line);
            found.iter_mut().for_each(|one| one["seq"] = seq.into());
            let expected = self.expected.iter().filter(|one| one["seq"] == seq);
            let (found, expected) = (Value::from(found), expected.cloned().collect::<Value>());
            (found != expected).then(|| {
                let name = &self.name;
                format!("{name}, line {seq}: {line}\n  expected {expected}\n  found    {found}")
            })
        })
    }
}

fn json_lines(path: &Path) -> io::Result<Vec<Value>> {
    let text = fs::read_to_string(path)?;
    let values = text.lines().map(serde_json::from_str);
    Ok(values.collect::<Result<_, _>>()?)
}
