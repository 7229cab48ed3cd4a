//! Compiles every file in `policies/`.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    geogrant_compiler::build("policies")?;
    Ok(())
}
