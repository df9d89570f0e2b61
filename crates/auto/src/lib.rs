//! The choice among the integration methods.
