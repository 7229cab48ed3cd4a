//! Builds `tests/consumer`, a crate outside the workspace, as its author would.
#![cfg(test)]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

struct Consumer(TempDir);

struct Run {
    success: bool,
    stdout: String,
    stderr: String,
}

impl Run {
    #[track_caller]
    fn succeeds(self) -> Self {
        assert!(self.success, "{}", self.stderr);
        assert!(!self.stderr.contains("warning"), "{}", self.stderr);
        self
    }

    #[track_caller]
    fn fails(self) -> String {
        assert!(!self.success, "{}", self.stdout);
        self.stderr
    }

    fn rebuilt(&self) -> bool {
        self.stderr.contains("Compiling consumer")
    }
}

fn workspace() -> &'static Path {
    let here = Path::new(env!("CARGO_MANIFEST_DIR"));
    here.ancestors().nth(2).unwrap()
}

impl Consumer {
    fn copy() -> Self {
        let copy = Self(TempDir::new().unwrap());
        let original = workspace().join("tests/consumer");
        for file in [
            "Cargo.toml",
            "build.rs",
            "src/main.rs",
            "policies/places.grant",
        ] {
            copy.write(file, &fs::read_to_string(original.join(file)).unwrap());
        }
        let root = workspace().display().to_string().replace('\\', "/");
        copy.replace("Cargo.toml", "../..", &root);
        fs::copy(workspace().join("Cargo.lock"), copy.path("Cargo.lock")).unwrap();
        copy
    }

    fn path(&self, file: &str) -> PathBuf {
        self.0.path().join(file)
    }

    fn write(&self, file: &str, text: &str) {
        fs::create_dir_all(self.path(file).parent().unwrap()).unwrap();
        fs::write(self.path(file), text).unwrap();
    }

    fn replace(&self, file: &str, old: &str, new: &str) {
        let text = fs::read_to_string(self.path(file)).unwrap();
        assert!(text.contains(old), "{file} has no {old}");
        self.write(file, &text.replace(old, new));
    }

    fn cargo(&self, arguments: &str) -> Run {
        let target = Path::new(env!("CARGO_TARGET_TMPDIR")).join("consumer");
        let output = Command::new(env!("CARGO"))
            .args(arguments.split(' '))
            .current_dir(self.0.path())
            .env("CARGO_TARGET_DIR", target)
            .env("CARGO_NET_OFFLINE", "true")
            .env("CARGO_TERM_COLOR", "never")
            .output()
            .unwrap();
        Run {
            success: output.status.success(),
            stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        }
    }
}

#[test]
#[ignore = "slow: builds geogrant and its dependencies again, outside the workspace"]
fn a_crate_outside_the_workspace_compiles_and_runs_its_own_bundle() {
    let consumer = Consumer::copy();
    let run = || consumer.cargo("run --bin consumer");
    let granted = "Grant ann bo\nGrant bo ann\n";
    let revoked = "Revoke ann bo\nRevoke bo ann\n";
    assert_eq!(run().succeeds().stdout, format!("{granted}{revoked}"));
    assert!(!run().succeeds().rebuilt());
    consumer.cargo("clippy -- --deny warnings").succeeds();

    // A changed file: the common friend no longer has to be there.
    let policies = "policies/places.grant";
    consumer.replace(
        policies,
        "coloc : <friend><friend> req",
        "<friend><friend> req",
    );
    assert_eq!(run().succeeds().stdout, granted);

    // An added file, then the same one removed.
    let extra = r#"fn main() { print!("{}", geogrant::include_bundle!("extra").source()); }"#;
    consumer.write("policies/extra.grant", "policy here = coloc;");
    assert!(run().succeeds().rebuilt());
    consumer.write("src/bin/extra.rs", extra);
    let output = consumer.cargo("run --bin extra").succeeds().stdout;
    assert_eq!(output, "policy here = coloc;");
    fs::remove_file(consumer.path("policies/extra.grant")).unwrap();
    assert!(run().succeeds().rebuilt());
    let error = consumer.cargo("run --bin extra").fails();
    assert!(error.contains("include_bundle"), "{error}");

    // A mistake is our error, with its place, and never rustc's in generated code.
    consumer.write(
        "policies/wrong.grant",
        "social friend;\npolicy p = <freind> req;\n",
    );
    let error = run().fails();
    assert!(error.contains("wrong.grant:2:13"), "{error}");
    assert!(
        error.contains("freind") && !error.contains("error[E"),
        "{error}"
    );
}
