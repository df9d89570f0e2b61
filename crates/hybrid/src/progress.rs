//! The one pace that is held against a run.

/// Whether a run whose last `count` steps or events have taken it a time `span` further, to `t`,
/// would need over 2³² of them to double the time. That is hours of work for the smallest model.
pub(crate) fn is_stalled(count: f64, span: f64, t: f64) -> bool {
    span / count * f64::from(u32::MAX) < t
}
