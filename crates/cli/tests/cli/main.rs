//! The `geogrant` binary, run as its users run it.

#[cfg(test)]
mod commands;
#[cfg(test)]
mod errors;
#[cfg(test)]
mod files;
#[cfg(test)]
mod pipes;
#[cfg(test)]
mod real_data;
#[cfg(test)]
mod suites;
#[cfg(test)]
mod support;
