//! The limits on a model's text. Input beyond one is refused with an error that names it.

/// The size of a model file, in bytes.
pub const FILE_BYTES: u64 = 16 << 20;

/// The length of a name, in bytes.
pub(crate) const NAME_BYTES: usize = 1000;

/// How deeply parentheses, calls, subscripts and statements may nest.
pub const NESTING: usize = 200;

/// The elements of one array, of all of a model's variables together, and the turns of one loop.
pub(crate) const ELEMENTS: usize = 20_000_000;

/// The elements of all of a model's parameters and constants together.
pub(crate) const PARAMETER_ELEMENTS: usize = 100_000_000;

/// How deeply functions may call each other.
pub const RECURSION: usize = 100;

/// How deeply evaluation may nest, through expressions, calls and constants defined further down.
pub(crate) const DEPTH: usize = 600;

/// The operations that unrolled loops and inlined functions may add to those written in the file.
pub(crate) const UNROLLING: usize = 4_000_000;

/// How often a model is lowered before its structural parameters are all known.
pub(crate) const PASSES: usize = 6;

/// Rounds of a loop of `when`s that is unrolled because their order may matter.
pub(crate) const ORDERED_ROUNDS: usize = 1_000;

/// The dimensions of one array.
pub(crate) const DIMENSIONS: usize = 32;

/// The components of a model, with the variables of the calls that it inlines.
pub(crate) const COMPONENTS: usize = 5_000_000;

/// How deeply components may lie within each other.
pub(crate) const INSTANCE_DEPTH: usize = 100;

/// How many classes may be needed, each to find or to expand the one before.
pub(crate) const CLASSES: usize = 200;

/// The base classes of one class, counted as often as they are inherited.
pub(crate) const BASE_CLASSES: usize = 1_000;

/// The notes of one model, and its warnings. Nobody reads more.
pub(crate) const REMARKS: usize = 100;
