//! Floating-point numbers as a sequence, in which neighbours are one apart.

/// Crossings that are within this part of the time of each other are one instant. It is a thousand
/// roundings, which is what a dense solve leaves between states that should be equal.
pub const SIMULTANEOUS: f64 = 1024.0 * f64::EPSILON;

/// The place of `x` among all floats, counted from zero.
#[inline]
pub fn rank(x: f64) -> i64 {
    let magnitude = x.abs().to_bits() as i64;
    if x < 0.0 { -magnitude } else { magnitude }
}

/// The float that has this [`rank`].
#[inline]
pub fn from_rank(rank: i64) -> f64 {
    let magnitude = f64::from_bits(rank.unsigned_abs());
    if rank < 0 { -magnitude } else { magnitude }
}

/// The float with as many floats between it and `low` as between it and `high`.
///
/// Bisecting by it ends within 64 rounds on any bracket, also one that starts at zero.
#[inline]
pub fn midway(low: f64, high: f64) -> f64 {
    from_rank(rank(low).midpoint(rank(high)))
}
