//! Plots of a sweep: its outputs against its factors, or their means over time.

use std::io;

use rustc_hash::FxHashMap;
use saltus_discrete::Tally;
use saltus_observers::internal::{Panel, Trace};
use saltus_observers::{Column, Plot};

use super::means::CONFIDENCE;
use super::plan::Plan;
use crate::{Level, Status};

/// More charts, or curves in a chart, cannot be told apart.
const MOST_PANELS: usize = 8;
const MOST_CURVES: usize = 10;
/// Beyond this many points, only every so many are kept.
const MOST_POINTS: u64 = 20_000;

/// Gathers the statistics that the plot of a sweep shows, run by run.
pub(super) struct SweepPlot {
    plan: Plan,
    /// For each curve over time, or else each kept point: by the bits of the time, a tally for
    /// each output that is shown.
    groups: FxHashMap<u64, FxHashMap<u64, Vec<Tally>>>,
}

/// The tallies of one point of the design.
struct Response<'a> {
    levels: Vec<Level>,
    tallies: &'a [Tally],
}

impl SweepPlot {
    pub(super) fn new(plan: &Plan) -> Self {
        Self { plan: plan.clone(), groups: FxHashMap::default() }
    }

    /// `numbers` are the final values, and then the rows of the trajectory, each with its time first.
    pub(super) fn add(&mut self, run: u64, status: Status, numbers: &[f64]) {
        let (point, width) = (run / self.plan.runs.design.replications, self.plan.outputs().len());
        let (values, trajectory) = numbers.split_at(width.min(numbers.len()));
        if status == Status::Failed {
            return;
        }
        if self.plan.every.is_some() {
            let group = if self.is_pooled() { 0 } else { point };
            let rows = trajectory.chunks(1 + width);
            // A run that ends early has a last row that no other run shares.
            let count = rows.len().saturating_sub(usize::from(status != Status::Finished));
            for row in rows.take(count) {
                self.tally(group, row[0], &row[1..]);
            }
        } else if point.is_multiple_of(self.stride()) {
            self.tally(point, 0.0, values);
        }
    }

    pub(super) fn draw(&self, plot: &Plot) -> io::Result<()> {
        let mut panels =
            if self.plan.every.is_some() { self.over_time() } else { self.responses() };
        let mut notes = Vec::new();
        if self.plan.every.is_some() && self.is_pooled() {
            notes.push("The mean of all runs, within their range.".to_owned());
        } else if let replications @ 2.. = self.plan.runs.design.replications {
            notes.push(format!(
                "Means of {replications} replications, with 95% confidence intervals."
            ));
        }
        if self.plan.every.is_none() && self.stride() > 1 {
            notes.push(format!("One point in {} is shown.", self.stride()));
        }
        if panels.len() > MOST_PANELS || self.plan.outputs().len() > MOST_PANELS {
            notes.push("Not all charts are shown. Keep fewer variables to choose.".to_owned());
        }
        panels.truncate(MOST_PANELS);
        plot.draw(panels, &notes.join(" "))
    }

    fn tally(&mut self, group: u64, time: f64, values: &[f64]) {
        let empty = || vec![Tally::default(); values.len().min(MOST_PANELS)];
        let tallies =
            self.groups.entry(group).or_default().entry(time.to_bits()).or_insert_with(empty);
        for (tally, &value) in tallies.iter_mut().zip(values).filter(|(_, value)| value.is_finite())
        {
            tally.add(value);
        }
    }

    /// Whether there are too many points for each to have a curve over time.
    fn is_pooled(&self) -> bool {
        self.plan.runs.design.points > MOST_CURVES as u64
    }

    fn stride(&self) -> u64 {
        self.plan.runs.design.points.div_ceil(MOST_POINTS)
    }

    fn outputs(&self) -> impl Iterator<Item = (usize, &Column)> {
        self.plan.runs.outputs.columns.iter().take(MOST_PANELS).enumerate()
    }

    fn sorted_groups(&self) -> Vec<(u64, &FxHashMap<u64, Vec<Tally>>)> {
        let mut groups: Vec<_> = self.groups.iter().map(|(&group, rows)| (group, rows)).collect();
        groups.sort_unstable_by_key(|&(group, _)| group);
        groups
    }

    fn over_time(&self) -> Vec<Panel> {
        let all: Vec<usize> =
            (0..self.plan.factors().len()).filter(|_| !self.is_pooled()).collect();
        let panel = |(output, column): (usize, &Column)| {
            let trace = |(point, rows): (u64, &FxHashMap<u64, Vec<Tally>>)| {
                let sample = |(&time, tallies): (&u64, &Vec<Tally>)| {
                    let (time, tally) = (f64::from_bits(time), &tallies[output]);
                    if self.is_pooled() {
                        [time, tally.mean(), tally.min(), tally.max()]
                    } else {
                        estimate(time, tally)
                    }
                };
                let name = self.name(&all, &self.plan.runs.design.levels(point));
                Trace { name, samples: rows.iter().map(sample).collect(), joined: true }
            };
            let traces = self.sorted_groups().into_iter().map(trace).collect();
            Panel { x: Column::new("time"), y: column.clone(), categories: Vec::new(), traces }
        };
        self.outputs().map(panel).collect()
    }

    /// Curves along the numeric factor with the most levels, if the others leave few enough.
    /// Otherwise, a scatter plot for each factor.
    fn responses(&self) -> Vec<Panel> {
        let mut responses = Vec::new();
        for (point, rows) in self.sorted_groups() {
            let levels = self.plan.runs.design.levels(point);
            responses.extend(rows.values().next().map(|tallies| Response { levels, tallies }));
        }
        let first = self.plan.levels(0);
        let all = || 0..first.len();
        let (numeric, textual): (Vec<usize>, Vec<usize>) =
            all().partition(|&k| matches!(first[k], Level::Number(_)));
        let count = |factors: &[usize]| self.split(&responses, factors).len();
        let finest = numeric.iter().rev().max_by_key(|&&factor| count(&[factor]));
        let Some(&along) = finest.or(textual.first()) else { return Vec::new() };
        let others: Vec<usize> = all().filter(|&factor| factor != along).collect();
        let curves = count(&others);
        let has_curves =
            curves <= MOST_CURVES && (2 * curves <= responses.len() || others.is_empty());
        let (axes, colours) = if has_curves { (vec![along], others) } else { (numeric, textual) };
        let mut panels = Vec::new();
        for (output, column) in self.outputs() {
            for &axis in &axes {
                let is_text = matches!(first[axis], Level::Text(_));
                let mut categories: Vec<String> = Vec::new();
                let mut place = |level: &Level| match level {
                    Level::Number(number) => *number,
                    Level::Text(text) => {
                        categories.iter().position(|known| known == text).unwrap_or_else(|| {
                            categories.push(text.clone());
                            categories.len() - 1
                        }) as f64
                    }
                };
                let mut traces = Vec::new();
                for (name, members) in self.split(&responses, &colours) {
                    let sample =
                        |it: &Response<'_>| estimate(place(&it.levels[axis]), &it.tallies[output]);
                    let samples = members.into_iter().map(sample).collect();
                    traces.push(Trace { name, samples, joined: has_curves && !is_text });
                }
                let x = self.plan.runs.factor_columns[axis].clone();
                panels.push(Panel { x, y: column.clone(), categories, traces });
            }
        }
        panels
    }

    /// The responses that share their levels of `factors`, each set with its name.
    fn split<'r, 'a>(
        &self,
        responses: &'r [Response<'a>],
        factors: &[usize],
    ) -> Vec<(String, Vec<&'r Response<'a>>)> {
        let mut sets: Vec<(String, Vec<_>)> = Vec::new();
        let mut positions = FxHashMap::default();
        for response in responses {
            let position =
                *positions.entry(self.name(factors, &response.levels)).or_insert_with_key(|name| {
                    sets.push((name.clone(), Vec::new()));
                    sets.len() - 1
                });
            sets[position].1.push(response);
        }
        sets
    }

    /// Such as `a = 1, method = rk4`.
    fn name(&self, factors: &[usize], levels: &[Level]) -> String {
        let setting =
            |&factor: &usize| format!("{} = {}", self.plan.factors()[factor], levels[factor]);
        factors.iter().map(setting).collect::<Vec<_>>().join(", ")
    }
}

/// The mean at `x`, and the ends of its confidence interval.
fn estimate(x: f64, tally: &Tally) -> [f64; 4] {
    let (mean, half) = (tally.mean(), tally.half_width(CONFIDENCE));
    [x, mean, mean - half, mean + half]
}
