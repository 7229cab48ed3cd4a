//! The committed parser is the one that lalrpop makes from the grammar.

use std::path::Path;
use std::{env, fs};

#[test]
fn the_committed_parser_is_current() {
    let syntax = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/syntax");
    let scratch = tempfile::tempdir().unwrap();
    let grammar = scratch.path().join("grammar.lalrpop");
    fs::copy(syntax.join("grammar.lalrpop"), &grammar).unwrap();
    let mut lalrpop = lalrpop::Configuration::new();
    lalrpop.set_out_dir(scratch.path());
    lalrpop.process_file(&grammar).unwrap();

    let made = fs::read_to_string(grammar.with_extension("rs")).unwrap();
    let committed = syntax.join("grammar.rs");
    if env::var_os("GEOGRANT_WRITE_PARSER").is_some() {
        fs::write(&committed, &made).unwrap();
    }
    assert!(
        fs::read_to_string(committed).unwrap() == made,
        "grammar.rs is out of date; run `GEOGRANT_WRITE_PARSER=1 cargo test -p geogrant-compiler --test parser`"
    );
}
