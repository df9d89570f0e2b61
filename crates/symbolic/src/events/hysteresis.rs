//! A hysteresis as wide as numerical error, for a relation whose difference rests on zero.
//!
//! Taken at its word, such a relation could change back and forth for ever. So it gets a *band*, and
//! cannot change by less than that until its margin has once been seen beyond it.
//!
//! Where an ideal diode switches, the sign that the solver of its loop gives it is rounding. Each
//! relation that reads a loop therefore gets a band as wide as its rounding error when it changes. Any
//! other gets one only if a crossing contradicts the vector field. That is as narrow as will do, and
//! never wider than the error that the tolerance allows. It holds only while the contradiction does:
//! once the field itself leads across, the relation changes, however wide the band is.

use saltus_ode::persist;

/// A band that has proved too narrow grows by this factor. Any would do: this one passes the whole
/// range of floats in about a hundred crossings, and overshoots by less than three digits.
const GROWTH: f64 = 256.0;

/// The state of one relation.
#[derive(Clone, Copy, Default)]
pub(crate) struct Band {
    width: f64,
    /// The last width that it was [widened](Self::widen) to, and whether it is still that one.
    needed: f64,
    is_wide: bool,
    /// The fastest that the field may take the margin down while it holds.
    pub(crate) creep: f64,
    /// Since when it has been wide, if the field has led away from the surface and the margin has not followed.
    pub(crate) doubted_since: Option<f64>,
    /// When the relation last changed.
    changed_at: Option<f64>,
    /// The earliest time since then at which its margin has been seen beyond the band.
    left_at: f64,
}

persist!(Band { keep: width, needed, is_wide, creep, doubted_since, changed_at, left_at; });

impl Band {
    /// Begins a band at a change of the relation.
    pub(super) fn open(&mut self, now: f64, width: f64) {
        // A margin that fires at zero is the least negative float, which any band must hold.
        let width =
            if width.is_finite() && width > 0.0 { width.max(f64::MIN_POSITIVE) } else { 0.0 };
        *self =
            Self { width, changed_at: Some(now), left_at: f64::INFINITY, is_wide: false, ..*self };
    }

    /// Begins a band that holds an `error` with room to spare, unless that takes more than `most`.
    pub(crate) fn widen(&mut self, error: f64, most: f64) -> bool {
        let width = (GROWTH * error.max(self.needed).max(f64::MIN_POSITIVE)).min(most);
        let has_room = 2.0 * error < width;
        if has_room {
            *self = Self {
                width,
                needed: width,
                is_wide: true,
                changed_at: None,
                left_at: f64::INFINITY,
                ..*self
            };
        }
        has_room
    }

    pub(crate) fn close(&mut self) {
        *self = Self { needed: self.needed, ..Self::default() };
    }

    /// Whether it has been widened, and the margin has not left it.
    #[inline]
    pub(crate) fn is_wide(&self) -> bool {
        self.is_wide && self.left_at == f64::INFINITY
    }

    /// The same up to time `t`. The margin may have been seen to leave it later in the step.
    #[inline]
    pub(crate) fn is_wide_at(&self, t: f64) -> bool {
        self.is_wide && t < self.left_at
    }

    pub(crate) fn has_been_wide(&self) -> bool {
        self.needed > 0.0
    }

    /// Whether it has been widened, and only that keeps a `literal` margin at time `t` from firing.
    #[inline]
    pub(crate) fn hides(&self, t: f64, literal: f64) -> bool {
        self.is_wide && (-self.width(t)..0.0).contains(&literal)
    }

    pub(super) fn has_changed_at(self, now: f64) -> bool {
        self.changed_at == Some(now)
    }

    /// Its width at time `t`.
    #[inline]
    pub(crate) fn width(&self, t: f64) -> f64 {
        if t < self.left_at { self.width } else { 0.0 }
    }

    /// Whether a difference at time `t` is too small to change the relation.
    #[inline]
    pub(super) fn holds(self, t: f64, difference: f64) -> bool {
        self.width(t) > 0.0 && difference.abs() <= self.width
    }

    /// A margin at time `t`, which is not negative within the band.
    #[inline]
    pub(crate) fn margin(&mut self, t: f64, literal: f64) -> f64 {
        if literal > self.width {
            self.left_at = self.left_at.min(t);
        }
        literal + self.width(t)
    }
}
