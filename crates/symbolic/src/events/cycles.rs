//! Relations that send each other round in a circle within one instant.
//!
//! A switch that is written with `when` has one relation for each of its positions. If their
//! coefficients are rounded, their zeros lie a little apart, and between those neither position holds.
//! The iteration then breaks off, so that the relation can be given a [hysteresis](super::hysteresis).

/// The changes of guards at this instant.
#[derive(Default)]
pub(crate) struct Cycles {
    /// Whether the iteration may break off.
    is_watching: bool,
    /// Each guard that has changed, with its difference then.
    changes: Vec<(u32, f64)>,
    /// The guards of the circles that have been found. They must be looked at again.
    pub(crate) found: Vec<u32>,
}

impl Cycles {
    #[inline]
    pub(crate) fn watch(&mut self, is_watching: bool) {
        self.is_watching = is_watching;
        self.changes.clear();
    }

    /// Notes a change, and says whether it closes a circle: it has been made before, for the very same
    /// difference. As in Brent's method, that is asked only when the number of changes has doubled.
    #[inline]
    pub(super) fn is_closed_by(&mut self, guard: usize, difference: f64) -> bool {
        if !self.is_watching {
            return false;
        }
        let change = (guard as u32, difference);
        let is_asked = (self.changes.len() + 1).is_power_of_two();
        let earlier = is_asked.then(|| self.changes.iter().rposition(|&it| it == change)).flatten();
        match earlier {
            Some(first) => self.found.extend(self.changes[first..].iter().map(|it| it.0)),
            None => self.changes.push(change),
        }
        earlier.is_some()
    }
}
