//! The `geogrant` binary, run as its users run it.

#[cfg(all(test, unix))]
mod browser;
#[cfg(test)]
mod commands;
#[cfg(test)]
mod errors;
#[cfg(test)]
mod explain;
#[cfg(test)]
mod files;
#[cfg(all(test, unix))]
mod pages;
#[cfg(test)]
mod pipes;
#[cfg(test)]
mod real_data;
#[cfg(test)]
mod suites;
#[cfg(test)]
mod support;
