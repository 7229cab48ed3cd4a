//! The geogrant command line.

fn main() -> std::process::ExitCode {
    geogrant_cli::run()
}
