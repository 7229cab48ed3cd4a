//! Compiles generated policies, those in `policies/` and the recorded cases as a user's build would.

use std::error::Error;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use geogrant_compiler::{Builder, Source};
use geogrant_referee::{Case, generate};

const GENERATED_FILES: usize = 16;
const POLICIES_PER_FILE: usize = 4;

/// The odd file that comes to more would take rustc as long as several others.
const MOST_LINES_OF_RUST: usize = 2_500;

pub fn compile() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed={}", Case::FOLDER);
    println!("cargo::rerun-if-changed=policies");

    let mut files = Vec::new();
    for seed in 0.. {
        let name = format!("generated_{seed}");
        let text = generate::policies(seed, POLICIES_PER_FILE).text;
        let rust = geogrant_compiler::rust(&Source::new(&name, &text))?;
        if rust.lines().count() <= MOST_LINES_OF_RUST {
            files.push((name, text));
        }
        if files.len() == GENERATED_FILES {
            break;
        }
    }
    for case in Case::all()? {
        files.push((case.name.replace('-', "_"), case.policies));
    }
    for entry in fs::read_dir("policies")? {
        let path = entry?.path();
        let name = path.file_stem().unwrap_or_default().display().to_string();
        files.push((name, fs::read_to_string(path)?));
    }
    files.sort();

    let out = PathBuf::from(std::env::var_os("OUT_DIR").ok_or("OUT_DIR is not set")?);
    let folder = out.join("policies");
    if folder.exists() {
        fs::remove_dir_all(&folder)?;
    }
    fs::create_dir(&folder)?;
    let mut list = String::from("vec![\n");
    for (name, text) in files {
        let path = folder.join(format!("{name}.grant"));
        fs::write(&path, text)?;
        backdate(&path);
        list += &format!("    geogrant::include_bundle!({name:?}),\n");
    }
    backdate(&folder);
    fs::write(out.join("all_bundles.rs"), list + "]\n")?;
    // Generated policies are full of the oddities that warnings point out.
    Builder::new(&folder).show_warnings(false).build()?;
    Ok(())
}

/// Cargo watches these files, and would take ones written during the build for changed ones.
/// Where this fails, the cost is a needless rebuild.
fn backdate(path: &Path) {
    let long_ago = SystemTime::UNIX_EPOCH + Duration::from_secs(1_000_000_000);
    let _ = File::open(path).and_then(|file| file.set_modified(long_ago));
}
