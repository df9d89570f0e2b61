//! Mixed systems whose iteration goes round in a circle. The nearest of the
//! [positions](crate::blocks::positions) with which all their relations agree is searched for.

use saltus_core::Outcome;
use saltus_ir::Call;

use super::iteration::{Iteration, Mixed};
use super::plan::{Clause, Work};
use crate::blocks::positions::changes;

impl<'a> Iteration<'a> {
    /// Runs the clause with this number, which belongs to a mixed system.
    #[inline(never)]
    pub(super) fn perform_mixed(
        &mut self,
        number: u32,
        mixed: &mut Mixed,
        memory: &mut [f64],
    ) -> Outcome {
        let ((clause, instance), changed) = (self.clause(number), self.events.changed.len());
        self.perform(clause, instance, memory)?;
        if mixed.system != clause.mixed {
            *mixed = Mixed { system: clause.mixed, ..Mixed::default() };
        }
        if mixed.is_searched || clause.switches.is_empty() {
            return Ok(());
        }
        mixed.relations.push(number);
        if self.events.changed.len() > changed && mixed.visited.returns_by(number) {
            mixed.is_searched = true;
            self.search(mixed, memory)?;
        }
        Ok(())
    }

    /// Leaves the switches in a position that holds, or else where they were. All that has read them
    /// meanwhile is due.
    #[cold]
    fn search(&mut self, mixed: &Mixed, memory: &mut [f64]) -> Outcome {
        // The circle may never have come to the relation that leads out of it.
        let mut put_off = mixed.relations.clone();
        self.follow_equations(mixed, &mut put_off, memory)?;
        let switches: Vec<_> =
            self.relations_among(&put_off, mixed).map(|it| self.switch(it)).collect();
        for change in changes(switches.len()) {
            let flip = |this: &mut Self, memory: &mut [f64]| {
                for address in change.iter().map(|&it| switches[it]) {
                    this.change(address, 1.0 - memory[address], memory);
                }
            };
            flip(self, memory);
            let mut holds = self.follow_equations(mixed, &mut put_off, memory)?;
            for relation in Vec::from_iter(self.relations_among(&put_off, mixed)) {
                holds = holds && self.agrees(relation, memory)?;
            }
            if holds {
                break;
            }
            flip(self, memory);
        }
        self.events.due.append(&mut put_off);
        Ok(())
    }

    /// Runs the system's equations that are due, and says whether they come to an end. Any other
    /// clause is added to those that are `put_off`.
    fn follow_equations(
        &mut self,
        mixed: &Mixed,
        put_off: &mut Vec<u32>,
        memory: &mut [f64],
    ) -> Outcome<bool> {
        let mut runs_left = self.plan.events.longest_cascade();
        while let Some(number) = self.events.due.pop() {
            let (clause, instance) = self.clause(number);
            let is_equation =
                matches!(clause.work, Work::Equation(_)) && clause.switches.is_empty();
            if is_equation && clause.mixed == mixed.system && runs_left > 0 {
                runs_left -= 1;
                self.events.running = number;
                self.perform(clause, instance, memory)?;
            } else {
                put_off.push(number);
            }
        }
        put_off.sort_unstable();
        put_off.dedup();
        Ok(runs_left > 0)
    }

    fn clause(&self, number: u32) -> (&'a Clause, usize) {
        let (family, instance) = self.plan.events.numbering.find(number as usize);
        (&self.plan.events.clauses[family], instance)
    }

    /// The address of the value of a relation.
    fn switch(&self, number: u32) -> usize {
        let (clause, instance) = self.clause(number);
        clause.switches[instance] as usize
    }

    /// The system's relations among some clauses.
    fn relations_among(&self, clauses: &[u32], mixed: &Mixed) -> impl Iterator<Item = u32> {
        clauses.iter().copied().filter(|&number| {
            let (clause, _) = self.clause(number);
            clause.mixed == mixed.system && !clause.switches.is_empty()
        })
    }

    /// Whether the stored value of a relation is right, or is held by its hysteresis.
    fn agrees(&mut self, number: u32, memory: &mut [f64]) -> Outcome<bool> {
        let ((clause, instance), switch) = (self.clause(number), self.switch(number));
        let stored = memory[switch];
        let Work::Guard(relation) = &clause.work else {
            self.perform(clause, instance, memory)?;
            let agrees = memory[switch] == stored;
            self.change(switch, stored, memory);
            return Ok(agrees);
        };
        let (guard, functions, now, mut results) =
            (relation.first + instance, self.functions, self.now, [0.0; 3]);
        functions.differences.run(
            &mut Call::new(now, memory).cases(&[guard as u32]).output(&mut results).host(self),
        );
        let is_right = !results[0].is_nan() && relation.holds(results[0]) == (stored != 0.0);
        Ok(is_right || self.is_held(guard, results[0], memory))
    }
}
