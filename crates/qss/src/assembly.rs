//! Fitting an engine to what a system can do.

use saltus_core::Outcome;
use saltus_numerics::EventQueue;
use saltus_ode::{Expander, Expansion, Integrator, PulseFinder, System};

use crate::dependants::Dependants;
use crate::dependencies::{self, Readers};
use crate::engine::{BATCH, Engine};
use crate::expansions::{Differences, Expansions};
use crate::guards::GuardQueue;
use crate::horizon::{HorizonCap, Horizons};
use crate::joint::{Grouping, Joint};
use crate::record::{Record, Remainder};
use crate::rules::Rule;
use crate::signals::Signals;
use crate::states::States;
use crate::sums::Sums;
use crate::update;

/// The quantum of each state is the greater of `absolute` and, unless it is `fixed`, `relative |x|`.
pub(crate) struct Quanta {
    pub(crate) absolute: Vec<f64>,
    pub(crate) fixed: Vec<bool>,
    pub(crate) relative: f64,
}

impl Quanta {
    /// An absolute and a relative size that is fine enough for a value that belongs to no state.
    fn finest(&self) -> (f64, f64) {
        let least = 1e-3 * self.absolute.iter().copied().fold(1.0, f64::min);
        (least, if self.fixed.contains(&false) { self.relative } else { least })
    }
}

/// All that an engine is made from, but its rule.
pub(crate) struct Parts<'a> {
    pub(crate) name: &'static str,
    pub(crate) quanta: Quanta,
    pub(crate) grouping: Option<Grouping>,
    pub(crate) system: &'a mut dyn System,
    pub(crate) x: &'a [f64],
    pub(crate) stop: f64,
}

pub(crate) fn assemble<const N: usize, R: Rule<N>>(
    rule: R,
    parts: Parts<'_>,
) -> Outcome<Box<dyn Integrator>> {
    let Parts { name, quanta, grouping, system, x, stop } = parts;
    let (count, range) = (x.len(), HorizonCap::new(stop));
    let guards = system.guard_count();
    let mut structure = system.structure().filter(|structure| structure.guards.rows() == guards);
    let expansion = structure.as_ref().map(|it| dependencies::expansion(it, R::ORDER, R::IMPLICIT));
    let expander = expansion.and_then(|expansion| Expander::new(system, expansion));
    // Only a system that expands its derivatives can be given its sums ready-made.
    structure.take_if(|structure| expander.is_none() && !structure.sum_ends.is_empty());
    let remainders = match (&structure, expander) {
        (Some(structure), Some(_)) => dependencies::remainders(structure, R::ORDER),
        _ => vec![Remainder::KINKED; count],
    };

    let (sums, terms) = structure.as_ref().map_or((0, 0), |s| (s.sum_ends.len(), s.terms.rows()));
    let total = count + sums;
    let readers = match &structure {
        Some(structure) => Readers::listed(structure, &remainders, total),
        None => Readers::All((0..count as u32).collect()),
    };
    let mut signals = Vec::with_capacity(total);
    let state = |i: usize| Record::new(x[i], quanta.absolute[i], quanta.fixed[i], remainders[i]);
    signals.extend((0..count).map(state));
    signals.resize(total, Record::new(0.0, 0.0, true, Remainder::EXACT_WITHOUT_FEEDBACK));

    let widest = (0..count).map(|state| readers.count(state)).fold(BATCH, usize::max);
    let needs_caps = remainders.iter().any(|&remainder| remainder > Remainder::POLYNOMIAL);
    let pulses = (needs_caps || sums > 0).then(|| PulseFinder::new(system)).flatten();
    let clear_until = vec![0.0; if pulses.is_some() { count } else { 0 }];
    let caps = vec![range.first; if needs_caps { count } else { 0 }];
    let expansions = match expander.zip(expansion) {
        Some((expander, Expansion { coefficients: terms, .. })) => {
            let generates = expander.offer(system, &update::operations::<N, R>(terms));
            Expansions::Exact { expander, terms, generates }
        }
        None => Expansions::Numerical(Differences::new(structure.clone(), x)),
    };
    let states = States {
        trajectory: Signals { signals, known: count },
        queue: EventQueue::new(total + terms + guards),
        rule,
        count,
        relative: quanta.relative,
        expansions,
        series: vec![[0.0; 5]; widest],
        horizons: Horizons { caps, range, is_shared: structure.is_none(), pulses, clear_until },
    };
    let sums = structure.clone().zip(expander).filter(|_| sums > 0).map(|(structure, expander)| {
        Sums::new(structure, expander, pulses, &readers, R::ORDER, range, quanta.finest())
    });
    let guards = GuardQueue::new(guards, structure.as_deref(), total, total + terms, stop);
    let joint = grouping.map(|it| Joint::new(it, structure.as_deref(), count)).transpose()?;
    let dependants = Dependants::new(sums, guards);
    Ok(Box::new(Engine::new(name, states, structure, readers, dependants, joint)))
}
