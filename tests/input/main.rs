//! The input layer: a file as people save it reads as the clean one does, and the rest is refused.

#[cfg(test)]
mod bytes;
#[cfg(test)]
mod declared;
#[cfg(test)]
mod doubts;
mod fuzz;
#[cfg(test)]
mod geojson;
#[cfg(test)]
mod support;
#[cfg(test)]
mod tables;
#[cfg(test)]
mod times;
