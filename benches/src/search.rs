//! The quickest way to a given error: the search over methods and tolerances that each side gets.

use std::time::Duration;

use crate::measure::{Measurement, Miss};

/// The tolerances that are tried, in steps of half a digit.
const TOLERANCES: [f64; 21] = [
    1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6, 3e-7, 1e-7, 3e-8, 1e-8, 3e-9, 1e-9,
    3e-10, 1e-10, 3e-11, 1e-11, 3e-12, 1e-12,
];

/// Errors go roughly as the tolerance. One is passed over if by that rule it would miss by more than
/// this factor, but never more than two digits at once, since an unstable run has any error.
const SLACK: f64 = 30.0;
const LONGEST_JUMP: f64 = 1e-2;

/// What a run may take beyond the time that counts, to start and to compile.
const START: Duration = Duration::from_millis(50);

/// What is sought.
#[derive(Clone, Copy)]
pub struct Goal {
    /// The greatest error that will do.
    pub error: f64,
    /// The first relative tolerance to try.
    pub loosest: f64,
    /// The time after which a run is given up.
    pub seconds: f64,
}

/// The run that has won.
pub struct Best {
    /// Its method and its tolerance.
    pub settings: String,
    /// Its time and its error.
    pub measurement: Measurement,
}

impl Goal {
    /// Tightens the tolerance of each method until it meets the error, or is slower than the best so
    /// far. So the search is shortest if the likely winner comes first.
    ///
    /// `attempt` is given a method, a relative tolerance and a time limit.
    pub fn quickest(
        self,
        methods: &[&str],
        mut attempt: impl FnMut(&str, f64, Duration) -> Result<Measurement, Miss>,
    ) -> Result<Best, Miss> {
        let mut best: Option<Best> = None;
        for &method in methods {
            let to_beat = best.as_ref().map_or(self.seconds, |it| it.measurement.seconds);
            // Times move by up to a half between runs.
            let limit = Duration::from_secs_f64(1.5 * to_beat) + START;
            let mut loosest = self.loosest;
            for rtol in TOLERANCES {
                if rtol > loosest {
                    continue;
                }
                let first = match attempt(method, rtol, limit) {
                    Ok(first) if first.error() <= self.error => first,
                    Ok(coarse) => {
                        loosest = rtol * (SLACK * self.error / coarse.error()).max(LONGEST_JUMP);
                        continue;
                    }
                    Err(Miss::Failed(_)) => continue,
                    Err(Miss::Slow(_)) => break,
                    Err(absent) => return Err(absent),
                };
                let measurement = first.repeated(|| attempt(method, rtol, limit));
                if best.is_none() || measurement.seconds < to_beat {
                    best = Some(Best { settings: format!("{method} at {rtol:e}"), measurement });
                }
                break;
            }
        }
        best.ok_or(Miss::Slow(Duration::from_secs_f64(self.seconds)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Run;

    /// Methods whose error is their tolerance, and whose time goes as its root.
    fn attempt(method: &str, rtol: f64, limit: Duration) -> Result<Measurement, Miss> {
        let seconds = match method {
            "second order" => 0.1 / rtol.sqrt(),
            "fourth order" => 1.0 / rtol.sqrt().sqrt(),
            _ => return Err(Miss::Failed("it is unstable".into())),
        };
        let measurement = Measurement { seconds, setup: None, run: Run::new(1).error(rtol) };
        if seconds > limit.as_secs_f64() { Err(Miss::Slow(limit)) } else { Ok(measurement) }
    }

    #[test]
    fn the_winner_depends_on_the_error_and_not_on_the_order_of_methods() {
        let mut methods = ["second order", "unstable", "fourth order"];
        for _ in 0..2 {
            let winner = |error| {
                let best =
                    Goal { error, loosest: 1e-2, seconds: 100.0 }.quickest(&methods, attempt);
                best.ok().map(|it| it.settings)
            };
            assert_eq!(winner(5e-3).as_deref(), Some("second order at 3e-3"));
            assert_eq!(winner(1e-6).as_deref(), Some("fourth order at 1e-6"));
            assert_eq!(winner(1e-11), None);
            methods.reverse();
        }
    }
}
