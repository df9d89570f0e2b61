//! From lowered expressions and statements to `ir`.

mod addresses;
mod bounds;
mod calls;
mod integers;
mod statements;
mod values;

use std::rc::Rc;
use std::sync::Arc;

use saltus_dae::graph::{Domain, Graph, Id, Index, Node, Uses};
use saltus_dae::{Map, Place};
use saltus_ir::{Function, Instruction, Linear, Operation, Register, Rounds, Writer};

pub(crate) use self::statements::{FAILED, Stores};
use crate::layout::{Layer, Layout};
use crate::procedures::Program;

/// Where code finds the signals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Signals {
    /// The states are the call's input, and all else is in memory.
    Input,
    Memory,
    /// As `Memory`, but what would be read from the input is in the output, where it can be changed.
    Output,
    /// The host is asked for each.
    Host,
}

/// The functions of a [host](saltus_ir::Host). Each takes an address or a site, and a value.
pub(crate) mod service {
    /// Those below this number give the layer of a signal that has their number.
    pub(crate) const LAYERS: u32 = 8;
    /// The value of the state with this number.
    pub(crate) const STATE: u32 = 8;
    /// The `pre` value of an algebraic variable.
    pub(crate) const PREVIOUS: u32 = 9;
    /// Sets a discrete value.
    pub(crate) const CHANGE: u32 = 10;
    /// Moves the state with this number, once the round is over.
    pub(crate) const REINIT: u32 = 11;
    pub(crate) const UNIFORM: u32 = 12;
    pub(crate) const NORMAL: u32 = 13;
    /// How many of the rounds that a loop asks for it may run.
    pub(crate) const ROUNDS: u32 = 14;
    /// Says what a loop's counter is, before a failure.
    pub(crate) const COUNTER: u32 = 15;
    /// Reports a failure, and gives whether to stop.
    pub(crate) const FAIL: u32 = 16;
    pub(crate) const TERMINATE: u32 = 17;
    /// Gives a value that the next message quotes.
    pub(crate) const QUOTE: u32 = 18;
    /// Reports a warning, which counts only the first time.
    pub(crate) const WARN: u32 = 19;
    pub(crate) const PRINT: u32 = 20;
    /// Where the state with this number is to be moved, or else the value that is given.
    pub(crate) const PENDING: u32 = 21;
    /// Runs the clause with this number for an unrolled round. It gives
    /// the truth value that is to be stored, or NaN if there is none, or less than 0 after a fault.
    pub(crate) const PERFORM: u32 = 22;
    /// Tells what reads an address of a change, except for the clauses.
    pub(crate) const TOUCH: u32 = 23;
}

/// Writes code in place of some calls of the host.
pub(crate) trait InlineServices {
    /// The result of a call, or None if that is left to the host.
    fn write(
        &self,
        to: &mut Emitter<'_>,
        function: u32,
        index: &Linear,
        value: Register,
    ) -> Option<Register>;
}

/// A statement that the host may have to speak of.
#[derive(Clone, Debug)]
pub(crate) struct Site {
    pub(crate) place: Place,
    pub(crate) action: saltus_dae::flat::Action,
}

/// How a function is to be written.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Style {
    pub(crate) signals: Signals,
    /// The length of a layer.
    pub(crate) size: usize,
    /// Whether a product and a sum may be one operation.
    pub(crate) fuses: bool,
    /// Whether long loops are written for vectors: with partial sums, and with their elementary
    /// functions as arithmetic.
    pub(crate) widens: bool,
}

/// The ways in which an expression can be in a register.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Form {
    /// As a Real or a Boolean.
    Value,
    Integer,
    Address,
    Low,
    High,
}

/// Writes one function. What has been computed is used again while it is in scope.
pub(crate) struct Emitter<'a> {
    pub(crate) graph: &'a mut Graph,
    pub(crate) code: Writer,
    pub(crate) layout: &'a Layout,
    sites: &'a mut Vec<Site>,
    style: Style,
    known: Map<(Id, Form), Register>,
    /// The keys of `known`, in the order in which they came.
    learnt: Vec<(Id, Form)>,
    counters: [Option<Register>; Index::SLOTS],
    /// The counters that are constants.
    fixed: Vec<(Register, i64)>,
    pub(crate) inline_services: Option<Rc<dyn InlineServices>>,
    /// The function's number for each table of the graph, as Reals and as addresses.
    tables: Map<(u32, bool), u32>,
    /// The functions that it calls.
    programs: Map<u32, Arc<Program>>,
}

impl<'a> Emitter<'a> {
    pub(crate) fn new(
        graph: &'a mut Graph,
        layout: &'a Layout,
        sites: &'a mut Vec<Site>,
        style: Style,
    ) -> Self {
        Self {
            graph,
            code: Writer::default(),
            layout,
            sites,
            style,
            known: Map::default(),
            learnt: Vec::new(),
            counters: [None; Index::SLOTS],
            fixed: Vec::new(),
            inline_services: None,
            tables: Map::default(),
            programs: Map::default(),
        }
    }

    pub(crate) fn finish(self, name: &str) -> Function {
        let mut function = self.code.finish(name);
        if self.style.widens {
            function.inline_elementary_functions();
        }
        function
    }

    fn learn(&mut self, id: Id, form: Form, register: Register) -> Register {
        self.known.insert((id, form), register);
        self.learnt.push((id, form));
        register
    }

    fn recall(&self, id: Id, form: Form) -> Option<Register> {
        self.known.get(&(id, form)).copied()
    }

    /// Forgets all that has been computed, as must be done once memory that it read has changed.
    pub(crate) fn forget(&mut self) {
        self.known.clear();
    }

    /// Forgets what has been learnt since `learnt` had this length.
    fn leave(&mut self, mark: usize) {
        for key in self.learnt.drain(mark..) {
            self.known.remove(&key);
        }
    }

    /// The instructions that `body` writes, as a list of their own.
    pub(crate) fn list(&mut self, body: impl FnOnce(&mut Self)) -> Vec<Instruction> {
        let (scope, mark, counters) = (self.code.open(), self.learnt.len(), self.counters);
        let fixed = self.fixed.len();
        body(self);
        self.leave(mark);
        self.counters = counters;
        self.fixed.truncate(fixed);
        self.code.close(scope)
    }

    /// Writes a loop, and gives the sums of the registers that `body` gives.
    fn repeat(
        &mut self,
        slot: u8,
        rounds: Rounds,
        independent: bool,
        body: impl FnOnce(&mut Self) -> Vec<Register>,
    ) -> Vec<Register> {
        let ((scope, counter), mark) = (self.code.open_loop(), self.learnt.len());
        let outer = self.counters[usize::from(slot)].replace(counter);
        let terms = body(self);
        self.counters[usize::from(slot)] = outer;
        self.leave(mark);
        self.code.close_loop(scope, rounds, independent, &terms)
    }

    /// Writes loops over instances that do not read each other. The parts of `roots` that are the
    /// same in all rounds of a loop are computed before it.
    pub(crate) fn each_instance(
        &mut self,
        domain: Domain,
        roots: &[Id],
        body: &mut dyn FnMut(&mut Self),
    ) {
        let Some(index) = domain.indices().find(|it| self.counters[usize::from(it.slot)].is_none())
        else {
            return body(self);
        };
        self.hoist(roots);
        self.repeat(index.slot, Rounds::Fixed(index.count), true, |this| {
            this.each_instance(domain, roots, body);
            Vec::new()
        });
    }

    /// Writes loops in which each round sees what those before it have stored.
    pub(crate) fn each_in_turn(&mut self, domain: Domain, body: &mut dyn FnMut(&mut Self)) {
        let Some(index) = domain.indices().find(|it| self.counters[usize::from(it.slot)].is_none())
        else {
            return body(self);
        };
        self.forget();
        self.repeat(index.slot, Rounds::Fixed(index.count), false, |this| {
            this.each_in_turn(domain, body);
            Vec::new()
        });
    }

    /// Loop-invariant code motion: computes the parts of `roots` that need no further counter.
    fn hoist(&mut self, roots: &[Id]) {
        let unbound =
            (0..Index::SLOTS as u8).filter(|&slot| self.counters[usize::from(slot)].is_none());
        let varying = unbound.fold(Uses::RANDOM, |all, slot| all | Uses::index(slot));
        let is_opened = |id| !self.is_leaf(id);
        let mut shared = roots.to_vec();
        for id in self.graph.walk(roots, varying, is_opened).into_iter().filter(|&id| is_opened(id))
        {
            shared.extend(self.graph.node(id).operands());
        }
        shared.retain(|&id| !self.graph.uses(id).any(varying));
        self.compute(&shared, |_, _, _| {});
    }

    /// Sets the counters to those of an instance whose number is in a register.
    pub(crate) fn count_from(&mut self, domain: Domain, instance: Register) {
        let mut rest = self.code.compute(Operation::Below(instance, domain.size() as u32));
        let mut indices = domain.indices();
        let outermost = indices.next();
        for index in indices.rev() {
            let outer = self.code.compute(Operation::Quotient(rest, index.count));
            let terms = [(rest, 1), (outer, -i64::from(index.count))].into_iter().collect();
            let remainder = self.code.integer(Linear { offset: 0, terms });
            self.counters[usize::from(index.slot)] =
                Some(self.code.compute(Operation::Below(remainder, index.count)));
            rest = outer;
        }
        if let Some(index) = outermost {
            self.counters[usize::from(index.slot)] = Some(rest);
        }
    }

    /// Sets the counters to those of one instance, for the rest of the list.
    pub(crate) fn fix_counters(&mut self, domain: Domain, instance: usize) {
        for index in domain.indices() {
            let slot = usize::from(index.slot);
            let value = domain.counters(instance)[slot].into();
            let register = self.code.integer(Linear::constant(value));
            self.counters[slot] = Some(register);
            self.fixed.push((register, value));
        }
    }

    /// How far a layer is from the memory's start.
    fn offset(&self, layer: Layer) -> i64 {
        (layer.number() * self.style.size) as i64
    }

    /// Whether a node is computed with no other before it, but for those of an address.
    fn is_leaf(&self, id: Id) -> bool {
        match self.graph.node(id) {
            Node::Constant(_) | Node::Clock | Node::Step | Node::Index(_) => true,
            Node::Load(_, position) | Node::Table(_, position) => self.is_direct(position),
            _ => false,
        }
    }

    pub(crate) fn call(
        &mut self,
        service: u32,
        index: Linear,
        value: Option<Register>,
    ) -> Register {
        let value = value.unwrap_or_else(|| self.code.compute(Operation::Real(0.0)));
        if let Some(inline) = self.inline_services.clone()
            && let Some(result) = inline.write(self, service, &index, value)
        {
            return result;
        }
        let index = self.code.integer(index);
        self.code.compute(Operation::Call(service, index, value))
    }
}
