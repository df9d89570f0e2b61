//! Statements, at the start and at events.

use saltus_dae::flat::{Action, Statement};
use saltus_dae::graph::{Binary, Id, Index, Level, Message, Node, Storage, Unary, Uses, ZERO};
use saltus_ir::{Checked, Instruction, Linear, Operation, Register, Rounds};

use super::{Emitter, Site, service};
use crate::layout::Layer;
use crate::lower::place_of;

/// The status of a call that has reported a failure.
pub(crate) const FAILED: u32 = 1;

/// What an assignment does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stores {
    /// It writes to memory.
    Start,
    /// The same, and it writes its derivative in a direction to the next layer. Parameters and
    /// discrete values have such derivatives too.
    StartWithTangent,
    /// It tells the host, so that what reads the value hears of it.
    Event,
}

impl Emitter<'_> {
    pub(crate) fn statements(&mut self, body: &[Statement], stores: Stores) {
        for statement in body {
            self.forget();
            match statement.action {
                Action::Assign(target, value) | Action::Reinit(target, value) => {
                    self.assignment(statement, [target, value], stores)
                }
                Action::If(test, ref then, ref otherwise) => {
                    let test = self.truth(test);
                    let [then, otherwise] = [then, otherwise]
                        .map(|body| self.list(|this| this.statements(body, stores)));
                    self.code.push(Instruction::If(test, then, otherwise));
                }
                Action::For(index, rounds, ref body) => {
                    self.for_loop(statement, index, rounds, body, stores)
                }
                Action::Assert(test, ref message) => {
                    let holds = self.truth(test);
                    let failure = self.list(|this| this.say(statement, message));
                    self.code.push(Instruction::If(holds, Vec::new(), failure));
                }
                Action::Check(test, _) => {
                    let holds = self.truth(test);
                    let failure = self.list(|this| this.fail(statement, None));
                    self.code.push(Instruction::If(holds, Vec::new(), failure));
                }
                Action::Terminate(_) => {
                    let site = self.site(statement);
                    self.call(service::TERMINATE, site, None);
                }
                _ => unreachable!("only statements are left in a body"),
            }
        }
        self.forget();
    }

    fn for_loop(
        &mut self,
        statement: &Statement,
        index: Index,
        rounds: Id,
        body: &[Statement],
        stores: Stores,
    ) {
        let head = Statement {
            place: statement.place.clone(),
            action: Action::For(index, rounds, Vec::new()),
        };
        let (site, wanted) = (self.site(&head), self.real(rounds));
        let granted = self.call(service::ROUNDS, site, Some(wanted));
        let granted = self.code.compute(Operation::ToInteger(granted));
        let rounds =
            if index.count > 0 { Rounds::Fixed(index.count) } else { Rounds::Counted(granted) };
        let zero = self.code.integer(Linear::constant(0));
        let may_run = self.code.compute(Operation::Compare(Binary::Less, zero, granted));
        let repeated = self.list(|this| {
            this.repeat(index.slot, rounds, false, |this| {
                this.statements(body, stores);
                Vec::new()
            });
        });

        self.code.push(Instruction::If(may_run, repeated, Vec::new()));
    }

    fn assignment(&mut self, statement: &Statement, [target, value]: [Id; 2], stores: Stores) {
        let (storage, address) = place_of(self.graph, target);
        if self.layout.has_ordered_resets
            && (stores, storage) == (Stores::Event, Storage::State)
            && self.is_direct(address)
            && self.graph.under(&[value], Uses::SIGNAL).contains(&target)
        {
            let (before, place) = (self.real(target), self.in_layer(Layer::Rate(0), address));
            let state = place.index.scaled(1, -(self.layout.states.start as i64));
            let pending = self.call(service::PENDING, state, Some(before));
            self.learn(target, super::Form::Value, pending);
        }
        let real = self.real(value);
        let mut writes = vec![(Layer::Rate(0), address, real)];
        let mut is_sound = match self.graph.node(target) {
            Node::Integer(_, remainder) => {
                let integer = self.integer_or_real(value);
                writes[0].2 = self.code.compute(Operation::ToReal(integer));
                if remainder != ZERO {
                    let nearest = self.code.compute(Operation::ToInteger(writes[0].2));
                    let rest =
                        self.code.compute(Operation::Checked(Checked::Sub, integer, nearest));
                    writes.push((
                        Layer::Rate(0),
                        place_of(self.graph, remainder).1,
                        self.code.compute(Operation::ToReal(rest)),
                    ));
                }
                let overflows = self.is_none(integer);
                Some(self.code.compute(Operation::Not(overflows)))
            }
            // What reads an algebraic variable says whether it must have a value.
            _ if storage == Storage::Algebraic => None,
            _ => {
                let largest = self.code.compute(Operation::Real(if storage == Storage::State {
                    f64::MAX
                } else {
                    f64::INFINITY
                }));
                let size = self.code.compute(Operation::Unary(Unary::Abs, real));
                Some(self.code.compute(Operation::Compare(Binary::AtMost, size, largest)))
            }
        };
        if stores == Stores::StartWithTangent {
            let tangent = self.tangent(value);
            writes.push((Layer::Rate(1), address, self.real(tangent)));
        }
        if !self.is_direct(address) {
            let address = self.real(address);
            let exists = self.code.compute(Operation::Compare(Binary::Equal, address, address));
            is_sound =
                Some(is_sound.map_or(exists, |it| {
                    self.code.compute(Operation::Logic(Binary::And, it, exists))
                }));
        }
        let write = |this: &mut Self| {
            let places: Vec<_> = writes
                .iter()
                .map(|&(layer, address, value)| (this.in_layer(layer, address), value))
                .collect();
            for (place, value) in places {
                match (stores, storage) {
                    (Stores::Event, Storage::State | Storage::Algebraic) => {
                        let state = place.index.scaled(1, -(this.layout.states.start as i64));
                        this.call(service::REINIT, state, Some(value));
                    }
                    (Stores::Event, _) => _ = this.call(service::CHANGE, place.index, Some(value)),
                    _ => this.code.store(place, value),
                }
            }
        };
        let Some(is_sound) = is_sound else { return write(self) };
        let written = self.list(write);
        let failure = self.list(|this| {
            this.fail(statement, Some(real));
            // A trial of Newton's method must see that it has left the domain.
            if stores != Stores::Event {
                write(this);
            }
        });
        self.code.push(Instruction::If(is_sound, written, failure));
    }

    /// The derivative of `root` in the direction that the second layer holds.
    fn tangent(&mut self, root: Id) -> Id {
        self.graph.derive(root, Uses::PARAMETER | Uses::DISCRETE | Uses::SIGNAL, |graph, node| {
            match node {
                Node::Load(storage, address) if storage != Storage::Input => {
                    graph.load(Storage::Rate(1), address)
                }
                _ => ZERO,
            }
        })
    }

    fn say(&mut self, statement: &Statement, message: &Message) {
        for &value in &message.values {
            let value = self.real(value);
            self.call(service::QUOTE, Linear::constant(0), Some(value));
        }
        let service = match message.level {
            Level::Error => return self.fail(statement, None),
            Level::Warning | Level::Range => service::WARN,
            Level::Print => service::PRINT,
        };
        let site = self.site(statement);
        self.call(service, site, None);
    }

    fn fail(&mut self, statement: &Statement, value: Option<Register>) {
        for slot in 0..Index::LOOPS {
            if let Some(counter) = self.counters[slot] {
                let counter = self.code.compute(Operation::ToReal(counter));
                self.call(service::COUNTER, Linear::constant(slot as i64), Some(counter));
            }
        }
        let site = self.site(statement);
        let (verdict, zero) =
            (self.call(service::FAIL, site, value), self.code.compute(Operation::Real(0.0)));
        let goes_on = self.code.compute(Operation::Compare(Binary::Equal, verdict, zero));
        self.code.push(Instruction::If(goes_on, Vec::new(), vec![Instruction::Return(FAILED)]));
    }

    fn site(&mut self, Statement { place, action }: &Statement) -> Linear {
        self.sites.push(Site { place: place.clone(), action: action.clone() });
        Linear::constant(self.sites.len() as i64 - 1)
    }
}
