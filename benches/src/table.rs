//! The table of results, in Markdown.

use crate::measure::{Measurement, Miss, Run};
use crate::process::last_line;

pub(crate) enum Row {
    Measured(Measurement),
    Skipped(String),
    Failed(String),
}

impl From<Result<Measurement, Miss>> for Row {
    fn from(result: Result<Measurement, Miss>) -> Self {
        match result {
            Ok(measurement) => Self::Measured(measurement),
            Err(Miss::Absent(reason)) => Self::Skipped(reason),
            Err(Miss::Slow(limit)) => {
                Self::Skipped(format!("it did not get there in {}", duration(limit.as_secs_f64())))
            }
            Err(Miss::Failed(complaint)) => {
                eprintln!("{complaint}");
                Self::Failed(last_line(&complaint).into())
            }
        }
    }
}

#[derive(Default)]
pub(crate) struct Section {
    pub(crate) name: String,
    pub(crate) unit: String,
    pub(crate) exact: Vec<f64>,
    pub(crate) relative: bool,
    pub(crate) per_unit: bool,
    pub(crate) curves: bool,
    pub(crate) rows: Vec<(String, Row)>,
    pub(crate) notes: String,
}

pub(crate) fn render(title: &str, sections: &[Section]) -> String {
    let tables = sections.iter().filter(|it| !it.rows.is_empty()).map(Section::render);
    format!("\n## {title}\n{}", tables.collect::<String>())
}

impl Section {
    fn render(&self) -> String {
        let (count, each) = (format!("{}s", self.unit), format!("per {}", self.unit));
        let header =
            [&self.name, "time", "set-up", &count, &each, "error", "ratio"].map(str::to_owned);
        let (mut lines, mut notes) = (vec![header], self.notes.clone());
        for (name, row) in &self.rows {
            let mut line: [String; 7] = Default::default();
            match row {
                Row::Measured(measurement) => line = self.cells(measurement),
                Row::Skipped(reason) | Row::Failed(reason) => {
                    line[1] = if let Row::Failed(_) = row { "failed" } else { "skipped" }.into();
                    notes += &format!("\n{name} {}: {reason}.\n", line[1]);
                }
            }
            line[0].clone_from(name);
            lines.push(line);
        }
        let curves = if self.curves { crate::curves::report(self) } else { String::new() };
        format!("\n{}{notes}{curves}", markdown(&lines))
    }

    fn cells(&self, measurement: &Measurement) -> [String; 7] {
        let Measurement { seconds, setup, run } = measurement;
        let count = Some(run.count).filter(|&count| count > 0);
        let ratio = match &self.rows[0].1 {
            Row::Measured(first) => Some(self.cost(measurement) / self.cost(first)),
            _ => None,
        };
        [
            None,
            Some(duration(*seconds)),
            setup.map(duration),
            count.map(|count| count.to_string()),
            count.map(|count| duration(seconds / count as f64)),
            self.error(run).map(|error| format!("{error:.1e}")),
            ratio.map(three_figures),
        ]
        .map(Option::unwrap_or_default)
    }

    fn cost(&self, measurement: &Measurement) -> f64 {
        measurement.seconds / if self.per_unit { measurement.run.count as f64 } else { 1.0 }
    }

    pub(crate) fn error(&self, run: &Run) -> Option<f64> {
        let distances = run.values.iter().zip(&self.exact).map(|(value, exact)| {
            ((value - exact) / if self.relative { *exact } else { 1.0 }).abs()
        });
        // Unlike `f64::max`, this order does not hide a NaN.
        run.error.or(distances.max_by(f64::total_cmp))
    }
}

fn markdown(lines: &[[String; 7]]) -> String {
    let width =
        |column: usize| lines.iter().map(|it| it[column].chars().count()).max().unwrap_or(0);
    let draw = |cell: &dyn Fn(usize, usize) -> String| {
        format!("| {} |\n", (0..7).map(|it| cell(it, width(it))).collect::<Vec<_>>().join(" | "))
    };
    let rule =
        draw(&|column, width| "-".repeat(width.max(2) - 1) + if column == 0 { "-" } else { ":" });
    let mut text = lines.iter().map(|line| {
        draw(&|column, width| match &line[column] {
            cell if column == 0 => format!("{cell:width$}"),
            cell => format!("{cell:>width$}"),
        })
    });
    text.next().into_iter().chain([rule]).chain(text).collect()
}

pub(crate) fn duration(seconds: f64) -> String {
    let units = [(1.0, "s"), (1e-3, "ms"), (1e-6, "µs")];
    let (size, name) = units.into_iter().find(|it| seconds >= it.0).unwrap_or((1e-9, "ns"));
    format!("{} {name}", three_figures(seconds / size))
}

fn three_figures(number: f64) -> String {
    let decimals = [100.0, 10.0, 0.1].iter().filter(|&&bound| number < bound).count();
    format!("{number:.decimals$}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_gives_errors_ratios_and_what_was_skipped() {
        let row = |seconds, x| {
            Row::Measured(Measurement { seconds, setup: None, run: Run::new(10).values([x]) })
        };
        let rows =
            [("ours", row(2e-3, 1.5)), ("a", row(0.5, 1.0)), ("b", Row::Skipped("no b".into()))];
        let rows = rows.map(|(name, row)| (name.into(), row)).into();
        let section = Section {
            name: "case".into(),
            unit: "step".into(),
            exact: vec![1.0],
            rows,
            ..Section::default()
        };
        let expected = "
| case |    time | set-up | steps | per step |  error | ratio |
| ---- | ------: | -----: | ----: | -------: | -----: | ----: |
| ours | 2.00 ms |        |    10 |   200 µs | 5.0e-1 |  1.00 |
| a    |  500 ms |        |    10 |  50.0 ms |  0.0e0 |   250 |
| b    | skipped |        |       |          |        |       |

b skipped: no b.
";
        assert_eq!(section.render(), expected);
    }
}
