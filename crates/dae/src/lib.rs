//! From a flat model to sorted blocks.
