//! Which event fired when.

use saltus::{Observer, Outcome, Probe, Snapshot, Transition, Watch};

/// Every run keeps a log, so it must not grow without bound.
const MOST_TIMES: usize = 10_000_000;
const MOST_ENTRIES: usize = 100_000;

#[derive(Default)]
pub(crate) struct EventLog {
    /// Each instant with events, once.
    pub(crate) times: Vec<f64>,
    /// The time, the model and the cause.
    pub(crate) entries: Vec<(f64, String, String)>,
}

impl EventLog {
    pub(crate) fn notes(&self) -> impl Iterator<Item = String> {
        let sizes = [
            ("event_log", self.entries.len(), MOST_ENTRIES),
            ("event_times", self.times.len(), MOST_TIMES),
        ];
        let full = sizes.into_iter().filter(|(_, size, most)| size >= most);
        full.map(|(name, size, _)| format!("`{name}` ends after its first {size} events"))
    }
}

impl Observer for EventLog {
    fn watch(&self) -> Watch {
        Watch::Events
    }

    fn after(&mut self, now: f64, transition: &Transition<'_>, probe: &Probe<'_>) -> Outcome {
        let time = probe.origin() + now;
        if self.times.last() != Some(&time) && self.times.len() < MOST_TIMES {
            self.times.push(time);
        }
        if self.entries.len() < MOST_ENTRIES {
            let mut causes = probe.event_causes(transition);
            if causes.is_empty() {
                causes.push(String::new());
            }
            self.entries
                .extend(causes.into_iter().map(|cause| (time, probe.path(transition), cause)));
        }
        Ok(())
    }

    fn save(&mut self, snapshot: &mut Snapshot) -> Outcome {
        snapshot.put("event_log", &(&self.times, &self.entries))
    }

    /// A checkpoint of the command line has no log.
    fn restore(&mut self, snapshot: &Snapshot, _: &Probe<'_>) -> Outcome {
        (self.times, self.entries) = snapshot.get("event_log").unwrap_or_default();
        Ok(())
    }
}
