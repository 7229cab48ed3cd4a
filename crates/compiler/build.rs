//! Generates the parser.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    const GRAMMAR: &str = "src/syntax/grammar.lalrpop";
    println!("cargo::rerun-if-changed={GRAMMAR}");
    lalrpop::Configuration::new()
        .use_cargo_dir_conventions()
        .process()
}
