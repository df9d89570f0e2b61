//! The result of one run of a sweep.

use saltus_observers::Table;

use crate::{Level, Status};

/// What one run of a sweep gave.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Record {
    /// Its number.
    pub run: u64,
    /// The number of its point, which its replications share.
    pub point: u64,
    /// Which replication of that point it is, from 0.
    pub replication: u64,
    /// Its seed. A single run with this seed and these levels gives the same results.
    pub seed: u64,
    /// The level of each [factor](crate::Plan::factors).
    pub levels: Vec<Level>,
    /// How it ended.
    pub status: Status,
    /// When it ended, or NaN if it could not start.
    pub time: f64,
    /// Its steps.
    pub steps: u64,
    /// Its events.
    pub events: u64,
    /// The final value of each [output](crate::Plan::outputs). All are NaN if the run failed.
    pub values: Vec<f64>,
    /// Why it failed.
    pub error: Option<String>,
    /// Its outputs over time, if [trajectories](crate::Plan::trajectories) are kept.
    pub trajectory: Option<Table>,
}
