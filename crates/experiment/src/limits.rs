//! The limits on experiments and sweeps. Input beyond one is refused with an error that names it.

/// The size of a `.toml` or `.vpz` file, in bytes.
pub(crate) const EXPERIMENT_BYTES: u64 = 16 << 20;

/// The size of a CSV file, in bytes.
pub(crate) const CSV_BYTES: u64 = 128 << 20;

/// The columns of a CSV file.
pub(crate) const CSV_COLUMNS: usize = 10_000;

/// How deeply coupled models may nest.
pub(crate) const NESTING: usize = 32;

/// The connections between atomic models, once those through coupled models are followed.
pub(crate) const CONNECTIONS: usize = 1_000_000;

/// The values that conditions give, counted for each model that they apply to.
pub(crate) const VALUES: usize = 2_000_000;

/// The runs of a sweep.
pub(crate) const RUNS: u64 = 1 << 40;

/// The threads of a sweep.
pub(crate) const THREADS: usize = 1024;

/// The length of a model's name, in bytes.
pub(crate) const NAME_BYTES: usize = 200;
