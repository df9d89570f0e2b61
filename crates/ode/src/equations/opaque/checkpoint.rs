//! Saves and restores equations in Rust.

use saltus_archive::Archive;
use saltus_core::{Fault, Outcome, Snapshot};

use super::Opaque;
use crate::equations::Equations;
use crate::equations::zero_crossings::Side;
use crate::{Guards, HybridSystem};

impl<E: Equations> Opaque<E> {
    pub(super) fn save_discrete(&mut self, t: f64, x: &[f64], snapshot: &mut Snapshot) -> Outcome {
        let crossings = self.crossings.get_mut();
        let sides: Vec<_> =
            (0..crossings.len()).map(|guard| crossings.true_side(guard, &self.f, t, x)).collect();
        snapshot.put("equations", &self.of_equations()?)?;
        snapshot.put("sides", &sides)?;
        snapshot.put("last_time_event", &self.last_scheduled)
    }

    /// A guard that new parameters have moved across zero crosses next, at the same time.
    pub(super) fn restore_discrete(&mut self, t: f64, snapshot: &Snapshot) -> Outcome {
        let sides: Vec<Side> = snapshot.get("sides")?;
        if sides.len() != self.guard_count() {
            let (saved, own) = (sides.len(), self.guard_count());
            return Err(Fault::other_model(format_args!("it has {saved} guards, not {own}")));
        }
        self.f.equations.restore(&snapshot.get("equations")?)?;
        self.crossings.get_mut().set_sides(sides.into_iter());
        (self.scheduled, self.last_scheduled) = (f64::INFINITY, snapshot.get("last_time_event")?);
        self.schedule(t)
    }

    pub(super) fn archive_at(&mut self, t: f64, x: &[f64], archive: &mut Archive<'_>) {
        let Ok(saved) = self.of_equations().map(|own| archive.kept(own)) else {
            return archive.refuse();
        };
        if archive.is_reading() && self.f.equations.restore(&saved).is_err() {
            return archive.refuse();
        }
        archive.keep(&mut self.f.inputs);
        archive.keep(&mut self.crossings);
        archive.keep(&mut self.scratch.get_mut().x[..]);
        archive.keep(&mut self.scheduled);
        archive.keep(&mut self.last_scheduled);
        archive.same(&mut self.fingerprint(t, x));
    }

    fn of_equations(&self) -> Outcome<Snapshot> {
        let mut snapshot = Snapshot::default();
        self.f.equations.save(&mut snapshot).map(|()| snapshot)
    }

    /// All that the equations give at (`t`, `x`). Their parameters are private, so this is how a
    /// change to one shows.
    fn fingerprint(&mut self, t: f64, x: &[f64]) -> Vec<f64> {
        let (mut values, crossings) = (vec![0.0; x.len()], self.crossings.get_mut());
        self.f.derivatives(t, x, &mut values);
        values.extend((0..crossings.len()).map(|guard| crossings.value(guard, &self.f, t, x)));
        values.extend([self.f.equations.next_time_event(), self.next_time_event()]);
        values
    }
}
