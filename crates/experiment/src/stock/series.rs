//! Measured inputs: the columns of a CSV file as signals.

use std::sync::Arc;

use saltus_core::{
    Atomic, Context, Inputs, Next, Outcome, Output, Outputs, Snapshot, Variable, Work,
};
use saltus_numerics::EventQueue;
use saltus_ode::{Segment, Signal};

use crate::Component;
use crate::csv::{Field, Sheet};
use crate::error::{Error, Result};
use crate::file::Interpolation;

/// The columns of a file, each with the times at which it has a value.
pub(crate) struct Series {
    columns: Vec<Column>,
    /// Columns that are not numbers, and why. That matters only if one is connected.
    unreadable: Vec<(String, Error)>,
    interpolation: Interpolation,
    /// Whether it was given to a study as an input. It then shows only through what it feeds.
    pub(crate) is_given: bool,
    pub(crate) warnings: Vec<String>,
}

struct Column {
    name: String,
    unit: String,
    /// Times and values. A time that comes twice is a jump.
    knots: Vec<(f64, f64)>,
}

impl Series {
    pub(crate) fn read(
        file: &str,
        text: &str,
        time: Option<&str>,
        interpolation: Interpolation,
    ) -> Result<Self> {
        let sheet = Sheet::new(file, text)?;
        let names: Vec<&Field<'_>> = sheet.names().collect();
        let clock = time_column(&sheet, &names, time)?;
        let mut knots: Vec<Result<Vec<(f64, f64)>>> = vec![Ok(Vec::new()); names.len()];
        let mut has_digits = vec![false; names.len()];
        let mut last = f64::NEG_INFINITY;
        for row in sheet.rows() {
            let row = row?;
            last = time_of(&sheet, &row[clock], last)?;
            for ((field, column), has_digits) in row.iter().zip(&mut knots).zip(&mut has_digits) {
                *has_digits = *has_digits
                    || field
                        .text
                        .trim_start_matches(|c: char| !c.is_alphanumeric())
                        .starts_with(|c: char| c.is_ascii_digit());
                if let Ok(found) = column {
                    match sheet.number(field) {
                        Ok(value) => found.extend(value.map(|value| (last, value))),
                        Err(error) => *column = Err(error),
                    }
                }
            }
        }
        let mut series = Self {
            columns: Vec::new(),
            unreadable: Vec::new(),
            interpolation,
            is_given: false,
            warnings: sheet.warnings(),
        };
        for (at, ((field, unit), knots)) in names.iter().zip(sheet.units()).zip(knots).enumerate() {
            if at == clock {
                continue;
            }
            let name = field.text.to_string();
            match knots {
                Ok(knots) if knots.is_empty() => {
                    let error = sheet
                        .error(field.span.clone(), format!("the column `{name}` has no values"));
                    series.warnings.push(error.to_string());
                    series.unreadable.push((name, error));
                }
                Ok(knots) => series.columns.push(Column { name, unit: unit.to_owned(), knots }),
                Err(error) => {
                    // A column of plain text, such as remarks, is meant to be passed over.
                    if has_digits[at] {
                        series.warnings.push(format!("the column `{name}` is left out: {error}"));
                    }
                    series.unreadable.push((name, error));
                }
            }
        }
        if time.is_none()
            && !is_named_like_time(names[clock])
            && let Some(likelier) = names.iter().find(|name| is_named_like_time(name))
        {
            let (first, name) = (&names[clock].text, &likelier.text);
            let message = format!(
                "the first column, `{first}`, is taken for the time: if this one is, write `time = \"{name}\"`"
            );
            series.warnings.push(sheet.error(likelier.span.clone(), message).to_string());
        }
        if series.columns.is_empty() {
            let alone = || {
                sheet.error(names[clock].span.clone(), "a series needs a column besides the time")
            };
            return Err(series
                .unreadable
                .into_iter()
                .next()
                .map_or_else(alone, |(_, error)| error));
        }
        Ok(series)
    }

    /// One column from memory. As in a file, a value that is NaN is missing.
    pub(crate) fn given(
        name: &str,
        times: &[f64],
        values: &[f64],
        interpolation: Interpolation,
    ) -> Result<Self> {
        let refuse = |cause: &str| Err(Error::new(format!("the input `{name}` {cause}")));
        if times.len() != values.len() {
            return refuse(&format!("has {} times and {} values", times.len(), values.len()));
        } else if !times.iter().all(|time| time.is_finite())
            || values.iter().any(|value| value.is_infinite())
        {
            return refuse("must have finite times and values");
        } else if let Some([earlier, later]) =
            times.array_windows().find(|[earlier, later]| later < earlier)
        {
            return refuse(&format!("has times that go back: {later} follows {earlier}"));
        }
        let knots: Vec<_> = times
            .iter()
            .copied()
            .zip(values.iter().copied())
            .filter(|(_, value)| !value.is_nan())
            .collect();
        if knots.is_empty() {
            return refuse("has no values");
        }
        let columns = vec![Column { name: name.to_owned(), unit: String::new(), knots }];
        Ok(Self {
            columns,
            unreadable: Vec::new(),
            interpolation,
            is_given: true,
            warnings: Vec::new(),
        })
    }

    /// All that decides its signals, as bytes.
    pub(crate) fn fingerprint(&self) -> Vec<u8> {
        let mut bytes = vec![u8::from(self.interpolation == Interpolation::Hold)];
        for Column { name, knots, .. } in &self.columns {
            bytes.extend(name.as_bytes());
            bytes.extend(
                knots.iter().flat_map(|&(time, value)| [time, value]).flat_map(f64::to_le_bytes),
            );
        }
        bytes
    }

    /// Why there is no output `name`, if the file has such a column.
    pub(crate) fn refusal(&self, name: &str) -> Option<Error> {
        self.unreadable.iter().find(|(column, _)| column == name).map(|(_, error)| error.clone())
    }

    /// The times of the first and the last value of a column.
    pub(crate) fn span(&self, name: &str) -> Option<(f64, f64)> {
        let knots = &self.columns.iter().find(|column| column.name == name)?.knots;
        Some((knots.first()?.0, knots.last()?.0))
    }

    pub(crate) fn component(self: &Arc<Self>) -> Component {
        let ports: Vec<_> =
            self.columns.iter().map(|column| Signal::output(&column.name)).collect();
        let (schedule, due) = (EventQueue::new(ports.len()), Vec::new());
        let generator = Generator {
            series: Arc::clone(self),
            ports: ports.clone(),
            origin: 0.0,
            schedule,
            due,
            now: 0.0,
        };
        ports.iter().fold(Component::atomic(generator), Component::output)
    }
}

fn time_column(sheet: &Sheet<'_>, names: &[&Field<'_>], given: Option<&str>) -> Result<usize> {
    let Some(given) = given else {
        return Ok(names
            .iter()
            .position(|name| name.text.eq_ignore_ascii_case("time"))
            .unwrap_or(0));
    };
    names.iter().position(|name| name.text == given).ok_or_else(|| {
        sheet
            .place(names[0], &Error::unknown("column", given, names.iter().map(|name| &*name.text)))
    })
}

fn is_named_like_time(name: &Field<'_>) -> bool {
    let word = name.text.split(|c: char| !c.is_alphabetic()).next().unwrap_or_default();
    let words = ["time", "date", "second", "minute", "hour", "day", "week", "month", "year"];
    word == "t" || words.iter().any(|known| word.trim_end_matches('s').eq_ignore_ascii_case(known))
}

fn time_of(sheet: &Sheet<'_>, field: &Field<'_>, last: f64) -> Result<f64> {
    let is_date = field.text.contains(':') || field.text.matches(['-', '/', '.']).count() > 1;
    let message = match sheet.number(field) {
        Ok(Some(time)) if time >= last => return Ok(time),
        Ok(Some(time)) => format!("the times must not go back, but {time} follows {last}"),
        Ok(None) => "this row has no time".to_owned(),
        Err(error) if is_date => {
            format!("{}; times are numbers on the model's clock, not dates", error.message())
        }
        Err(error) => return Err(error),
    };
    Err(sheet.error(field.span.clone(), message))
}

/// Sends each connected column at the start, and again at each of its knots.
struct Generator {
    series: Arc<Series>,
    ports: Vec<Output<Signal>>,
    origin: f64,
    /// When each column is sent next, unless it is `due`.
    schedule: EventQueue,
    /// The columns that are sent at `now`.
    due: Vec<usize>,
    now: f64,
}

impl Generator {
    /// The number of a column's knots up to `now`. Times are compared on the run's clock, as they
    /// are scheduled.
    fn passed(&self, column: usize, now: f64) -> (&[(f64, f64)], usize) {
        let knots = &self.series.columns[column].knots;
        (knots, knots.partition_point(|(time, _)| time - self.origin <= now))
    }

    /// What a column follows from `now` to its next knot. Beyond its ends it stays level.
    fn segment(&self, column: usize, now: f64) -> Segment {
        let (knots, passed) = self.passed(column, now);
        match (knots[..passed].last(), knots.get(passed), self.series.interpolation) {
            (Some(&(t0, x0)), Some(&(t1, x1)), Interpolation::Linear) => {
                Segment::new(t0 - self.origin, &[x0, (x1 - x0) / (t1 - t0)])
            }
            (last, ..) => Segment::constant(now, last.unwrap_or(&knots[0]).1),
        }
    }

    fn jumps(&self, column: usize) -> bool {
        let (knots, passed) = self.passed(column, self.now);
        let held = self.series.interpolation == Interpolation::Hold;
        self.now > 0.0
            && matches!(knots[..passed], [.., (t0, x0), (t1, x1)] if x0 != x1 && (held || t0 == t1))
    }

    /// The value and the gradient of a column.
    fn about(&self, column: usize, now: f64) -> [f64; 2] {
        let [value, gradient, ..] = self.segment(column, now).about(now).coefficients;
        [value, gradient]
    }
}

impl Atomic for Generator {
    fn start(&mut self, cx: &mut Context<'_>) -> Outcome {
        self.origin = cx.origin();
        self.due =
            (0..self.ports.len()).filter(|&column| cx.is_connected(&self.ports[column])).collect();
        Ok(())
    }

    fn next(&self) -> Next {
        if self.due.is_empty() { Next::Never } else { Next::At(self.now) }
    }

    fn output(&self, out: &mut Outputs<'_>) {
        for &column in &self.due {
            let signal =
                Signal::along(self.segment(column, self.now).about(self.now)).known_ahead();
            out.send(
                &self.ports[column],
                if self.jumps(column) { signal.discontinuous() } else { signal },
            );
        }
    }

    fn internal(&mut self, _: &mut Context<'_>) -> Outcome {
        while let Some(column) = self.due.pop() {
            let (knots, passed) = self.passed(column, self.now);
            let next = knots.get(passed).map_or(f64::INFINITY, |(time, _)| time - self.origin);
            self.schedule.set(column, next);
        }
        self.now = self.schedule.first().1;
        while let (column, time) = self.schedule.first()
            && time == self.now
            && time.is_finite()
        {
            self.schedule.set(column, f64::INFINITY);
            self.due.push(column);
        }
        Ok(())
    }

    fn variables(&self) -> Vec<Variable> {
        let shown = self.series.columns.iter().filter(|_| !self.series.is_given);
        shown.map(|column| Variable::new(&column.name).unit(&column.unit)).collect()
    }

    fn observe(&self, now: f64, elements: &[usize], values: &mut [f64]) {
        for (value, &column) in values.iter_mut().zip(elements) {
            *value = self.segment(column, now).value(now);
        }
    }

    fn is_event(&self, _: bool, _: &Inputs<'_>) -> bool {
        false
    }

    fn work(&self) -> Option<Work> {
        Some(Work::default())
    }

    fn save(&mut self, now: f64, snapshot: &mut Snapshot) -> Outcome {
        let sent = (0..self.ports.len()).map(|column| self.about(column, now));
        snapshot.put("segments", &Vec::from_iter(sent))
    }

    fn restore(&mut self, cx: &mut Context<'_>, snapshot: &Snapshot) -> Outcome {
        self.start(cx)?;
        self.now = cx.now();
        let own = (0..self.ports.len()).map(|column| self.about(column, self.now));
        // Readers are sent the signals again only if the data have changed.
        if snapshot.get::<Vec<[f64; 2]>>("segments")?.into_iter().eq(own) {
            self.internal(cx)?;
        }
        Ok(())
    }
}
