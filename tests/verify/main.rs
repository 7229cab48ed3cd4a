//! The verifier, held against the paper, exhaustive search and the engine.

#[cfg(test)]
mod claims;
#[cfg(test)]
mod examples;
#[cfg(test)]
mod exhaustive;
#[cfg(test)]
mod generated;
#[cfg(test)]
mod loading;
#[cfg(test)]
mod policies;
#[cfg(test)]
mod support;
#[cfg(test)]
mod worlds;
