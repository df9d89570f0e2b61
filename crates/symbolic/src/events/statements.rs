//! What statements ask of their host, at the start and at events alike: random numbers, leave to
//! loop, and a hearing for their failures.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{RngCore, SeedableRng};
use saltus_dae::graph::Counters;
use saltus_dae::{Set, limits};
use saltus_ode::{Archive, Persist};

use crate::emit::service;

/// A statement that could not be carried out, or that has something to say.
#[derive(Clone, Debug)]
pub(crate) struct Failure {
    pub(crate) site: usize,
    /// The value that was to be stored, or the rounds that were asked for.
    pub(crate) value: f64,
    pub(crate) counters: Counters,
    /// What its message quotes.
    pub(crate) values: Vec<f64>,
}

#[derive(Clone, Default)]
pub(crate) struct Services {
    seed: u64,
    /// It is made only if any numbers are drawn.
    generator: Option<Box<ChaCha8Rng>>,
    rounds: u64,
    counters: Counters,
    /// Whether the values are only a solver's guesses, so that nothing is a failure yet.
    pub(crate) is_trial: bool,
    pub(crate) failure: Option<Failure>,
    /// The values for the next message.
    quoted: Vec<f64>,
    /// Warnings and printed lines that are yet to be passed on, and the sites that have warned.
    pub(crate) remarks: Vec<Failure>,
    warned: Set<i64>,
    /// The site of the first call of `terminate`.
    pub(crate) ending: Option<usize>,
}

/// All else is handed on before an event ends.
impl Persist for Services {
    fn persist(&mut self, archive: &mut Archive<'_>) {
        let warned = Vec::from_iter(self.warned.iter().copied());
        let (position, warned) = archive.kept((self.position(), warned));
        if archive.is_reading() {
            self.seek(position);
            self.warned = warned.into_iter().collect();
        }
    }
}

impl Services {
    pub(crate) fn new(seed: u64) -> Self {
        Self { seed, ..Self::default() }
    }

    /// Begins an instant, which has its own limit on rounds.
    #[inline]
    pub(crate) fn begin(&mut self) {
        self.rounds = 0;
    }

    pub(crate) fn call(&mut self, function: u32, index: i64, value: f64) -> f64 {
        match function {
            service::UNIFORM => return self.uniform(),
            // The transform of Box and Muller.
            service::NORMAL => {
                return (-2.0 * (1.0 - self.uniform()).ln()).sqrt()
                    * (std::f64::consts::TAU * self.uniform()).cos();
            }
            service::ROUNDS if value <= (limits::ROUNDS - self.rounds) as f64 => {
                self.rounds += value as u64;
                return value.max(0.0);
            }
            service::COUNTER => self.counters[index as usize] = value as u32,
            service::ROUNDS | service::FAIL if !self.is_trial => {
                let failure = self.report(index, value);
                self.failure.get_or_insert(failure);
                return f64::from(function == service::FAIL);
            }
            service::QUOTE if !self.is_trial => self.quoted.push(value),
            service::WARN | service::PRINT if !self.is_trial => {
                let remark = self.report(index, value);
                let is_new = function == service::PRINT || self.warned.insert(index);
                self.remarks
                    .extend((is_new && self.remarks.len() <= limits::REMARKS).then_some(remark));
            }
            service::TERMINATE if !self.is_trial => _ = self.ending.get_or_insert(index as usize),
            _ => {}
        }
        0.0
    }

    fn report(&mut self, site: i64, value: f64) -> Failure {
        Failure {
            site: site as usize,
            value,
            counters: self.counters,
            values: std::mem::take(&mut self.quoted),
        }
    }

    /// How many words of 32 bits the generator has given.
    pub(super) fn position(&self) -> u64 {
        self.generator.as_ref().map_or(0, |it| it.get_word_pos() as u64)
    }

    pub(super) fn seek(&mut self, words: u64) {
        let mut generator = ChaCha8Rng::seed_from_u64(self.seed);
        generator.set_word_pos(words.into());
        self.generator = Some(Box::new(generator));
    }

    fn uniform(&mut self) -> f64 {
        let generator =
            self.generator.get_or_insert_with(|| Box::new(ChaCha8Rng::seed_from_u64(self.seed)));
        (generator.next_u64() >> 11) as f64 / (1_u64 << 53) as f64
    }
}

impl saltus_ir::Host for Services {
    fn call(&mut self, function: u32, index: i64, value: f64, _: &mut [f64]) -> f64 {
        self.call(function, index, value)
    }
}
