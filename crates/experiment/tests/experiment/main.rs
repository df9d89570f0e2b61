//! Studies as their users see them: from a file's text to a report or a table.

mod changes;
mod checkpoints;
mod common;
mod coupling;
mod csv;
mod format;
mod fuzz;
mod inputs;
mod lanes;
mod methods;
mod pulses;
mod registry;
mod resuming;
mod running;
mod starts;
mod stock;
mod sweeps;
mod timers;
mod views;
mod vle;
mod vle_conditions;
mod vle_warnings;
