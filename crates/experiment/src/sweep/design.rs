//! The points of a sweep, any of which can be computed on its own.

use std::path::Path;

use rustc_hash::FxHashSet;
use saltus_diagnostics::{Diagnostic, ErrorKind};

use super::shuffle::{digest, fraction, mix, shuffled};
use crate::csv::Sheet;
use crate::error::{Error, Result};
use crate::file::{Hypercube, Levels, Locations, Map, Progression};
use crate::sources::Sources;
use crate::{Level, Sweep, limits};

/// Refuses a name that cannot be that of a factor.
type NameCheck<'a> = &'a dyn Fn(&str) -> Result;

pub(super) struct Design {
    pub(super) factors: Vec<String>,
    /// The key of each factor in an experiment file.
    pub(super) keys: Vec<String>,
    pub(super) points: u64,
    pub(super) replications: u64,
    pub(super) warnings: Vec<String>,
    /// The first varies slowest.
    axes: Vec<Axis>,
}

/// Some factors that vary together.
enum Axis {
    /// The levels of `width` factors, point after point.
    Table {
        width: usize,
        levels: Vec<Level>,
    },
    Progression(Progression),
    /// Each range has the key of its random choices.
    Hypercube {
        samples: u64,
        ranges: Vec<(u64, f64, f64)>,
    },
}

impl Design {
    pub(super) fn new(
        sweep: &Sweep,
        seed: u64,
        locations: &Locations,
        files: &Sources,
        check_name: NameCheck<'_>,
    ) -> Result<Self> {
        let replications = sweep.replications.unwrap_or(1);
        let mut design = Self {
            factors: Vec::new(),
            keys: Vec::new(),
            points: 1,
            replications,
            warnings: Vec::new(),
            axes: Vec::new(),
        };
        design.add_list(&sweep.list, locations)?;
        if let Some(path) = &sweep.plan {
            design.add_csv(path, files, check_name)?;
        }
        design.add_hypercube(&sweep.latin_hypercube, seed, locations)?;
        for (factor, levels) in sweep.grid.iter() {
            let key = format!("sweep.grid.{factor}");
            let refuse = |message| locations.error(&key, format!("`{factor}`: {message}"));
            design.axes.push(match levels {
                Levels::List(levels) if levels.is_empty() => {
                    return Err(refuse("there are no levels"));
                }
                Levels::List(levels) => Axis::Table { width: 1, levels: levels.clone() },
                Levels::Spaced(spacing) => {
                    Axis::Progression(spacing.progression().map_err(refuse)?)
                }
            });
            design.add_factor(factor, key);
        }
        design.points = design.axes.iter().map(Axis::len).fold(1, u64::saturating_mul);
        design.check(locations)?;
        Ok(design)
    }

    /// The level of each factor at a point.
    pub(super) fn levels(&self, point: u64) -> Vec<Level> {
        let (mut levels, mut stride) = (Vec::with_capacity(self.factors.len()), self.points);
        for axis in &self.axes {
            stride /= axis.len();
            axis.push_levels(point / stride % axis.len(), &mut levels);
        }
        levels
    }

    /// The levels that were written out, each with its factor.
    pub(super) fn listed(&self) -> impl Iterator<Item = (usize, &Level)> {
        let mut next = 0;
        self.axes.iter().flat_map(move |axis| {
            let (width, levels) = match axis {
                Axis::Table { width, levels } => (*width, &levels[..]),
                Axis::Progression(_) => (1, &[][..]),
                Axis::Hypercube { ranges, .. } => (ranges.len(), &[][..]),
            };
            next += width;
            (next - width..next).cycle().zip(levels)
        })
    }

    /// A number that changes if any point does.
    pub(super) fn digest(&self) -> u64 {
        let shape = digest(self.replications, format!("{:?}", self.factors).as_bytes());
        self.axes.iter().fold(shape, |hash, axis| match axis {
            Axis::Table { levels, .. } => {
                levels.iter().fold(mix(hash, axis.len()), |hash, level| match level {
                    Level::Number(number) => mix(hash, number.to_bits()),
                    Level::Text(text) => digest(hash, text.as_bytes()),
                })
            }
            Axis::Progression(progression) => digest(hash, progression.fingerprint().as_bytes()),
            Axis::Hypercube { samples, ranges } => {
                digest(mix(hash, *samples), format!("{ranges:?}").as_bytes())
            }
        })
    }

    fn add_factor(&mut self, factor: &str, key: String) {
        self.factors.push(factor.to_owned());
        self.keys.push(key);
    }

    fn add_list(&mut self, list: &[Map<Level>], locations: &Locations) -> Result {
        let Some(first) = list.first() else { return Ok(()) };
        let mut levels = Vec::new();
        for (index, point) in list.iter().enumerate() {
            levels.extend(first.names().filter_map(|factor| point.get(factor).cloned()));
            let complete =
                levels.len() == (index + 1) * first.0.len() && point.0.len() == first.0.len();
            if !complete || point.is_empty() || point.get("").is_some() {
                let message =
                    format!("point {} of the list must have one level for each factor", index + 1);
                return Err(locations.error(&format!("sweep.list.{index}"), message));
            }
        }
        for factor in first.names() {
            self.add_factor(factor, format!("sweep.list.0.{factor}"));
        }
        self.axes.push(Axis::Table { width: first.0.len(), levels });
        Ok(())
    }

    fn add_csv(&mut self, path: &Path, files: &Sources, check_name: NameCheck<'_>) -> Result {
        let name = path.display().to_string();
        let (text, guessed) = files.peek(path, limits::CSV_BYTES)?;
        let sheet = Sheet::new(&name, &text)?;
        let mut levels = Vec::new();
        for row in sheet.rows() {
            for (field, factor) in row?.iter().zip(sheet.names()) {
                let missing = || {
                    sheet.error(field.span.clone(), format!("`{}` has no level here", factor.text))
                };
                levels.push(match sheet.number(field) {
                    Err(_) if matches!(&*factor.text, "method" | "run.method") => {
                        Level::from(&*field.text)
                    }
                    Ok(Some(number)) => Level::Number(number),
                    unreadable => {
                        // A column that does not belong is at fault, and not what it holds.
                        check_name(&factor.text).map_err(|error| sheet.place(factor, &error))?;
                        return Err(unreadable.err().unwrap_or_else(missing));
                    }
                });
            }
        }
        self.warnings.extend(guessed.into_iter().chain(sheet.warnings()));
        if levels.is_empty() {
            return Err(Error::new(format!("{name}: the plan has no points")));
        }
        for factor in sheet.names() {
            self.add_factor(&factor.text, "sweep.plan".to_owned());
        }
        self.axes.push(Axis::Table { width: sheet.names().count(), levels });
        Ok(())
    }

    fn add_hypercube(&mut self, hypercube: &Hypercube, seed: u64, locations: &Locations) -> Result {
        let samples = match (hypercube.samples, hypercube.ranges.is_empty()) {
            (None, true) => return Ok(()),
            (Some(samples @ 1..), false) => samples,
            _ => {
                let message =
                    "a Latin hypercube needs a number of `samples` and at least one range";
                return Err(locations.error("sweep.latin-hypercube", message));
            }
        };
        let mut ranges = Vec::new();
        for (factor, &(low, high)) in hypercube.ranges.iter() {
            let key = format!("sweep.latin-hypercube.ranges.{factor}");
            if !(low <= high && (high - low).is_finite()) {
                return Err(locations.error(
                    &key,
                    format!("the range of `{factor}` must be finite, and begin at its low end"),
                ));
            }
            // Keyed by its name, a factor keeps its levels when others are added.
            ranges.push((digest(seed, factor.as_bytes()), low, high));
            self.add_factor(factor, key);
        }
        self.axes.push(Axis::Hypercube { samples, ranges });
        Ok(())
    }

    fn check(&self, locations: &Locations) -> Result {
        let mut seen = FxHashSet::default();
        if let Some(twice) = self.factors.iter().position(|factor| !seen.insert(factor)) {
            return Err(locations
                .error(&self.keys[twice], format!("`{}` is varied twice", self.factors[twice])));
        }
        match self.points.saturating_mul(self.replications) {
            0 => Err(locations.error("sweep.replications", "there must be at least 1 replication")),
            1..=limits::RUNS => Ok(()),
            _ => {
                let message = format!("a sweep may have at most {} runs", limits::RUNS);
                Err(locations.locate("sweep", Diagnostic::new(ErrorKind::Limit, message)))
            }
        }
    }
}

impl Axis {
    fn len(&self) -> u64 {
        match self {
            Self::Table { width, levels } => (levels.len() / width) as u64,
            Self::Progression(progression) => progression.count,
            Self::Hypercube { samples, .. } => *samples,
        }
    }

    fn push_levels(&self, index: u64, to: &mut Vec<Level>) {
        match self {
            Self::Table { width, levels } => {
                to.extend_from_slice(&levels[index as usize * width..][..*width])
            }
            Self::Progression(progression) => to.push(progression.level(index).into()),
            Self::Hypercube { samples, ranges } => {
                to.extend(ranges.iter().map(|&(key, low, high)| {
                    let part = shuffled(key, *samples, index) as f64 + fraction(!key, index);
                    Level::Number((low + (high - low) * (part / *samples as f64)).min(high))
                }))
            }
        }
    }
}
