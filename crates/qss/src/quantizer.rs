//! The quantizer as a model of its own.

use std::sync::Arc;

use saltus_core::{
    Atomic, Context, Fault, FaultKind, Input, Inputs, Next, Outcome, Output, Outputs, Snapshot,
    Variable,
};
use saltus_ode::polynomial::first_negative;
use saltus_ode::{Segment, Signal};

use crate::rules::{LevelQuantizer, LevelSet};
use crate::settings::{check_hysteresis, positive};

/// Turns a signal into the levels that it passes, and speaks only when the level changes.
///
/// It follows the polynomial of its last input, so it finds crossings between messages too.
/// Its output is the level that the signal crossed last, or at first the level below it.
/// Observers see that as `level`.
#[derive(Clone, Debug)]
pub struct Quantizer {
    /// Settings that make no sense are kept as a fault until the start.
    set: Outcome<LevelSet>,
    hysteresis: Option<f64>,
    quantizer: LevelQuantizer,
    input: Segment,
    level: Option<f64>,
    /// The answer to a jump in the input, which goes out at once.
    reply: Option<Signal>,
    provisional: bool,
    /// When the input next reaches a threshold, and whether it rises.
    crossing: Option<(f64, bool)>,
}

impl Quantizer {
    /// The signal to quantize.
    pub const IN: Input<Signal> = Input::new("in");
    /// The level, as a value that is held.
    pub const OUT: Output<Signal> = Output::new("out");

    /// A quantizer whose levels are the multiples of `quantum`.
    pub fn new(quantum: f64) -> Self {
        Self::on(positive("the quantum", quantum).map(LevelSet::even))
    }

    /// A quantizer with these levels, in increasing order. It saturates at the first and the last.
    pub fn with_levels(levels: impl IntoIterator<Item = f64>) -> Self {
        Self::on(LevelSet::given(&levels.into_iter().collect()))
    }

    fn on(set: Outcome<LevelSet>) -> Self {
        Self {
            set,
            hysteresis: None,
            quantizer: LevelQuantizer::new(LevelSet::even(1.0), None),
            input: Segment::default(),
            level: None,
            reply: None,
            provisional: false,
            crossing: None,
        }
    }

    /// Takes the level below when the signal has fallen `width` below the present one.
    /// With a width of 0, the output is the signal rounded down.
    pub fn hysteresis(self, width: f64) -> Self {
        Self { hysteresis: Some(width), ..self }
    }

    /// Keeps only the levels from `low` to `high`.
    pub fn saturation(self, low: f64, high: f64) -> Self {
        let set = self.set.and_then(|mut set| set.saturate(low, high).map(|()| set));
        Self { set, ..self }
    }

    /// The present level, once there has been an input.
    pub fn level(&self) -> Option<f64> {
        self.level
    }

    fn plan(&mut self) {
        let (low, high) = (self.quantizer.threshold(false), self.quantizer.threshold(true));
        // Rounding may have left the input just outside the place that it has been given.
        let Segment { origin, coefficients } = &mut self.input;
        coefficients[0] = coefficients[0].clamp(low, high);
        let reaches = |threshold: f64, rising: bool| {
            let mut room = *coefficients;
            room[0] -= threshold;
            let room = room.map(|c| if rising { -c } else { c });
            let delay = threshold.is_finite().then(|| first_negative(&room, 0.0, f64::INFINITY));
            Some((*origin + delay??, rising))
        };
        let crossings = reaches(low, false).into_iter().chain(reaches(high, true));
        self.crossing = crossings.min_by(|a, b| a.0.total_cmp(&b.0));
    }

    fn thresholds(&self) -> [f64; 2] {
        [false, true].map(|rising| self.quantizer.threshold(rising))
    }
}

impl Atomic for Quantizer {
    fn start(&mut self, _cx: &mut Context<'_>) -> Outcome {
        self.hysteresis.map_or(Ok(()), check_hysteresis)?;
        self.quantizer = LevelQuantizer::new(self.set.clone()?, self.hysteresis);
        Ok(())
    }

    fn next(&self) -> Next {
        match (&self.reply, self.crossing) {
            (Some(_), _) => Next::After(0.0),
            (None, Some((time, _))) => Next::At(time),
            (None, None) => Next::Never,
        }
    }

    fn output(&self, out: &mut Outputs<'_>) {
        if let Some(reply) = &self.reply {
            out.send(&Self::OUT, reply.clone());
        } else if let Some((_, rising)) = self.crossing {
            let level = self.quantizer.clone().pass(rising);
            if Some(level) != self.level {
                out.send(&Self::OUT, Signal::held(level));
            }
        }
    }

    fn internal(&mut self, cx: &mut Context<'_>) -> Outcome {
        if let (None, Some((_, rising))) = (self.reply.take(), self.crossing) {
            self.input = self.input.about(cx.now());
            self.input.coefficients[0] = self.quantizer.threshold(rising);
            self.level = Some(self.quantizer.pass(rising));
            self.plan();
        }
        Ok(())
    }

    fn external(&mut self, cx: &mut Context<'_>, inputs: &Inputs<'_>) -> Outcome {
        let Some(signal) = inputs.get(&Self::IN).last() else { return Ok(()) };
        self.input = signal.segment().about(cx.now());
        if !self.input.coefficients.iter().all(|c| c.is_finite()) {
            return Err(Fault::new(FaultKind::NotANumber, "the input is not a finite number"));
        }
        let value = self.input.coefficients[0];
        let first = self.level.is_none() || self.provisional;
        let level =
            if first { Some(self.quantizer.place(value)) } else { self.quantizer.jump(value) };
        self.provisional = signal.is_provisional();
        if let Some(level) = level.filter(|&level| first || Some(level) != self.level) {
            let mut reply = Signal::held(level);
            if let Some(discontinuities) = signal.discontinuities() {
                reply = reply.passing_on(Arc::new(discontinuities.to_vec()));
            }
            self.reply = Some(if self.provisional { reply.provisional() } else { reply });
            self.level = Some(level);
        }
        self.plan();
        Ok(())
    }

    fn variables(&self) -> Vec<Variable> {
        vec![Variable::new("level")]
    }

    fn observe(&self, _now: f64, _elements: &[usize], values: &mut [f64]) {
        values.fill(self.level.unwrap_or(f64::NAN));
    }

    fn save(&mut self, _: f64, snapshot: &mut Snapshot) -> Outcome {
        snapshot.put("input", &(self.input.origin, self.input.coefficients))?;
        snapshot.put("level", &self.level)?;
        snapshot.put("index", &self.quantizer.index())?;
        snapshot.put("thresholds", &self.thresholds())
    }

    fn restore(&mut self, _: &mut Context<'_>, snapshot: &Snapshot) -> Outcome {
        (self.input.origin, self.input.coefficients) = snapshot.get("input")?;
        (self.level, self.reply, self.provisional, self.crossing) =
            (snapshot.get("level")?, None, false, None);
        if self.level.is_none() {
            return Ok(());
        }
        let index = snapshot.get("index")?;
        if !self.quantizer.seek(index)
            || self.thresholds() != snapshot.get::<[f64; 2]>("thresholds")?
        {
            let message = "the levels cannot differ from those of the run that was saved";
            return Err(Fault::new(FaultKind::Checkpoint, message));
        }
        self.plan();
        Ok(())
    }
}
