//! The suite format, and the suites of the shipped bundles.

#[cfg(test)]
mod format;
#[cfg(test)]
mod fuzz;
#[cfg(test)]
mod shipped;
#[cfg(test)]
mod support;
