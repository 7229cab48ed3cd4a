//! Compiles geogrant policies to crepe Datalog.

mod checked;
