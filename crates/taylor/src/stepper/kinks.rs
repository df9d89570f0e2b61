//! Locating the first kink of `abs`, `min`, `max` or a relation without events.

use saltus_numerics::clock::shortest_step;
use saltus_ode::faults;
use saltus_ode::polynomial::{first_negative, stretch};

/// Roots that differ by less than this fraction are one kink, seen through rounding.
const SAME: f64 = 1e-9;

/// The first kink in a step.
#[derive(Clone, Copy)]
pub(super) struct Kinks {
    /// Its time.
    pub(super) first: f64,
    /// A later time that comes before any other kink, and not after the step's end.
    pub(super) clear: f64,
}

impl Kinks {
    /// Searches the series of the switches, in `unit`s from `start`, up to the time `end`.
    pub(super) fn find<'a>(
        switches: impl Iterator<Item = &'a [f64]>,
        start: f64,
        unit: f64,
        end: f64,
    ) -> Option<Self> {
        let (mut roots, mut series) = (Vec::new(), [0.0; super::order::HIGHEST + 1]);
        for switch in switches.filter(|switch| faults::all_finite(switch)) {
            // A root at the very start is behind it, so that is divided out.
            let Some(lowest) = switch.iter().position(|&term| term != 0.0) else { continue };
            let series = &mut series[..switch.len() - lowest];
            let sign = switch[lowest].signum();
            series.iter_mut().zip(&switch[lowest..]).for_each(|(to, from)| *to = sign * from);
            stretch(series, (end - start) / unit);
            if series[0] > series[1..].iter().map(|term| term.abs()).sum() {
                continue;
            }
            if let Some(root) = first_negative(series, 0.0, 1.0) {
                series.iter_mut().for_each(|term| *term = -*term);
                roots.push(root);
                roots.extend(first_negative(series, (root + 2.0 * SAME).min(1.0), 1.0));
            }
        }
        let first = roots.iter().copied().reduce(f64::min)?;
        let second = roots.into_iter().filter(|&root| root > first + SAME).reduce(f64::min);
        let time = |fraction: f64| end.min(start + fraction * (end - start));
        let (first, clear) =
            (time(first), second.map_or(end, |second| time(first.midpoint(second))));
        Some(Self { first, clear: clear.max(first + shortest_step(first)).min(end) })
    }

    /// A time at which the polynomials of a step from `start` still hold.
    pub(super) fn before(self, start: f64) -> f64 {
        (self.first - SAME * (self.first - start) - shortest_step(self.first)).max(start)
    }
}
