//! The net as an atomic model.

use std::collections::HashSet;

use saltus_core::{Atomic, Context, Inputs, Next, Outcome, Outputs, Variable};
use saltus_numerics::EventQueue;

use super::Net;
use super::transition::Timing;
use crate::stock::{check_ports, counting_from};
use crate::{Stream, TimeAverage, require};

impl<T: Clone + Default + Send + 'static> Net<T> {
    fn validate(&mut self) -> Outcome {
        self.fault.take().map_or(Ok(()), Err)?;
        let mut names = HashSet::new();
        for Variable { name, .. } in self.variables() {
            require(!name.is_empty(), || "a place or a transition has no name".into())?;
            require(names.insert(name.clone()), || format!("the name `{name}` is used twice"))?;
        }
        for it in self.transitions.iter().filter(|it| matches!(it.timing, Timing::Continuous)) {
            let idle = it.takes.len() + it.gives.len() + it.senders.len() + it.doses.len() == 0;
            require(idle, || {
                format!("`{}` never fires, so it cannot take, give, send or add", it.name)
            })?;
        }
        Ok(())
    }

    fn value(&self, now: f64, element: usize) -> f64 {
        let (places, tanks) = (self.places.len(), self.tanks.len());
        if let Some(place) = self.places.get(element) {
            place.tokens.len() as f64
        } else if let Some(tank) = self.tanks.get(element - places) {
            tank.level(now)
        } else if let Some(transition) = self.transitions.get(element - places - tanks) {
            transition.firings as f64
        } else {
            self.places[element - places - tanks - self.transitions.len()].average.mean(now)
        }
    }
}

impl<T: Clone + Default + Send + 'static> Atomic for Net<T> {
    fn start(&mut self, cx: &mut Context<'_>) -> Outcome {
        self.validate().and(check_ports(cx, &self.ports[0], &self.ports[1]))?;
        (self.warm_up, self.stream) = (counting_from(self.warm_up, cx)?, Stream::of(cx));
        for place in &mut self.places {
            place.average = TimeAverage::since(self.warm_up);
            place.average.set(cx.now(), place.tokens.len() as f64);
        }
        let tokens: u64 = self.places.iter().map(|it| it.tokens.len() as u64).sum();
        self.most_firings.get_or_insert((1_000_000 + 10 * tokens).min(100_000_000));
        self.timers = EventQueue::new(self.tanks.len() + self.transitions.len());
        self.stale_transitions.extend((0..self.transitions.len()).rev());
        Ok(())
    }

    fn next(&self) -> Next {
        // The first firings are a transition, so that observers can see the initial marking.
        if self.stale_transitions.is_empty() {
            self.outbox.next(self.timers.first().1)
        } else {
            Next::After(0.0)
        }
    }

    fn output(&self, out: &mut Outputs<'_>) {
        self.outbox.send(out);
    }

    fn internal(&mut self, cx: &mut Context<'_>) -> Outcome {
        self.settle(cx.now())
    }

    fn external(&mut self, cx: &mut Context<'_>, inputs: &Inputs<'_>) -> Outcome {
        for intake in 0..self.intakes.len() {
            let (place, ref take_in) = self.intakes[intake];
            let tokens = &mut self.places[place].tokens;
            let before = tokens.len();
            take_in(inputs, tokens);
            if tokens.len() > before {
                self.tokens_changed(place, cx.now());
            }
        }
        self.settle(cx.now())
    }

    fn variables(&self) -> Vec<Variable> {
        let places =
            self.places.iter().map(|it| Variable::new(&it.name).whole(true).description("tokens"));
        let tanks = self.tanks.iter().map(|it| Variable::new(&it.name).description("level"));
        let firings = self
            .transitions
            .iter()
            .map(|it| Variable::new(&it.name).whole(true).description("firings"));
        let means = self.places.iter().map(|it| {
            Variable::new(format!("mean_{}", it.name)).description("tokens, averaged over time")
        });
        places.chain(tanks).chain(firings).chain(means).collect()
    }

    fn observe(&self, now: f64, elements: &[usize], values: &mut [f64]) {
        values
            .iter_mut()
            .zip(elements)
            .for_each(|(value, &element)| *value = self.value(now, element));
    }
}
