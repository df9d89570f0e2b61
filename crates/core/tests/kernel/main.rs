//! The kernel as its users see it.

mod checkpoints;
mod driving;
mod errors;
mod models;
mod observing;
mod parts;
mod paths;
mod scale;
mod structure;
mod textbook;
mod wiring;
