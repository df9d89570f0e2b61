//! Loads and stores.

use saltus_dae::graph::{Binary, Id, Node, Storage};
use saltus_ir::{Address, Buffer, Linear, Operation, Register, Table};

use super::{Emitter, Form, Signals, service};
use crate::layout::Layer;

impl Emitter<'_> {
    /// Whether an address needs no arithmetic on Reals: it is affine in counters, or in the entry
    /// of a table.
    pub(super) fn is_direct(&self, address: Id) -> bool {
        match self.graph.node(address) {
            _ if self.is_affine(address) => true,
            Node::Table(_, position) => self.is_affine(position),
            Node::Binary(Binary::Add | Binary::Mul, constant, rest) => {
                self.graph.affine(constant).is_some_and(|it| it.terms.is_empty())
                    && self.is_direct(rest)
            }
            _ => false,
        }
    }

    fn is_affine(&self, id: Id) -> bool {
        self.graph.affine(id).is_some()
    }

    /// An address as an index, and whether it must be checked.
    pub(super) fn index(&mut self, address: Id) -> (Linear, bool) {
        if let Some(form) = self.graph.affine(address) {
            let counter = |slot: u8| {
                self.counters[usize::from(slot)].expect("a counter is read within its loop")
            };
            let mut sum = Linear::constant(form.constant);
            for &(index, weight) in &form.terms {
                let counter = counter(index.slot);
                match self.fixed.iter().find(|it| it.0 == counter) {
                    Some((_, value)) => sum.offset += weight * value,
                    None => sum.terms.push((counter, weight)),
                }
            }
            return (sum, false);
        }
        let is_direct = self.is_direct(address);
        if let (true, Node::Binary(op, constant, rest)) = (is_direct, self.graph.node(address)) {
            let (constant, rest) = (self.index(constant).0.offset, self.index(rest).0);
            return (
                if op == Binary::Add { rest.scaled(1, constant) } else { rest.scaled(constant, 0) },
                false,
            );
        }
        let register = self.recall(address, Form::Address).unwrap_or_else(|| {
            let register = match self.graph.node(address) {
                Node::Table(table, position) if is_direct => self.entry(table, position, true),
                _ => {
                    let real = self.real(address);
                    self.code.compute(Operation::ToInteger(real))
                }
            };
            self.learn(address, Form::Address, register)
        });
        (Linear::of(register), !is_direct)
    }

    /// The entry of a table, as an Integer if it is an address.
    pub(super) fn entry(&mut self, table: u32, position: Id, is_address: bool) -> Register {
        let (index, checked) = self.index(position);
        self.entry_at(table, (index, checked || !self.is_affine(position)), is_address)
    }

    /// The same by an index, and whether that may lie outside the table.
    pub(super) fn entry_at(
        &mut self,
        table: u32,
        (mut index, may_stray): (Linear, bool),
        is_address: bool,
    ) -> Register {
        let entries = self.graph.entries(table).clone();
        if may_stray {
            let position = self.code.integer(index);
            index = Linear::of(self.code.compute(Operation::Below(position, entries.len() as u32)));
        }
        let number = *self.tables.entry((table, is_address)).or_insert_with(|| {
            let integers = || Table::Integers(entries.iter().map(|&entry| entry as u32).collect());
            self.code.table(if is_address { integers() } else { Table::Reals(entries.clone()) })
        });
        self.code.compute(Operation::Entry(number, index))
    }

    /// The place in `buffer` that is `offset` from an address.
    pub(crate) fn place(&mut self, buffer: Buffer, address: Id, offset: i64) -> Address {
        let (index, checked) = self.index(address);
        Address { buffer, index: index.scaled(1, offset), checked }
    }

    /// The place of an address in a layer of the memory.
    pub(crate) fn in_layer(&mut self, layer: Layer, address: Id) -> Address {
        self.place(Buffer::Memory, address, self.offset(layer))
    }

    pub(super) fn load(&mut self, storage: Storage, address: Id) -> Register {
        let first_state = self.layout.states.start as i64;
        let place = match (storage, self.style.signals) {
            (Storage::Input, Signals::Output) => self.place(Buffer::Output, address, 0),
            (Storage::Input, _) => self.place(Buffer::Input, address, 0),
            (Storage::State, Signals::Input) => self.place(Buffer::Input, address, -first_state),
            (Storage::State, Signals::Host) => {
                return self.ask(service::STATE, address, -first_state);
            }
            (Storage::PreviousAlgebraic, Signals::Host) => {
                return self.ask(service::PREVIOUS, address, 0);
            }
            (Storage::Parameter | Storage::Discrete | Storage::Previous, _) => {
                self.in_layer(Layer::Rate(0), address)
            }
            (Storage::Rate(order), _) => return self.signal(Layer::Rate(order), address),
            _ => return self.signal(Layer::Rate(0), address),
        };
        self.code.compute(Operation::Load(place))
    }

    pub(super) fn signal(&mut self, layer: Layer, address: Id) -> Register {
        if self.style.signals == Signals::Host {
            return self.ask(layer.number() as u32, address, 0);
        }
        let place = self.in_layer(layer, address);
        self.code.compute(Operation::Load(place))
    }

    fn ask(&mut self, service: u32, address: Id, offset: i64) -> Register {
        let index = self.index(address).0.scaled(1, offset);
        self.call(service, index, None)
    }

    /// Writes `values` to the start of the output.
    pub(crate) fn output(&mut self, values: &[Id]) {
        self.compute(values, |this, number, value| this.put(number, value));
    }

    /// Writes a value to a place in the output.
    pub(crate) fn put(&mut self, place: usize, value: Register) {
        let value = self.as_real(value);
        self.code.store(Address::at(Buffer::Output, place), value);
    }

    /// Computes values, and stores each `offset` from its address as soon as it is ready.
    pub(crate) fn store_all(&mut self, buffer: Buffer, offset: i64, stores: &[[Id; 2]]) {
        let values: Vec<_> = stores.iter().map(|store| store[1]).collect();
        self.compute(&values, |this, number, value| {
            let (place, value) =
                (this.place(buffer, stores[number][0], offset), this.as_real(value));
            this.code.store(place, value);
        });
    }

    /// Stores a value in a layer, for the load `target`. That load is then not made again.
    pub(crate) fn assign(&mut self, layer: Layer, [target, value]: [Id; 2]) {
        let (_, address) = crate::lower::place_of(self.graph, target);
        let (value, place) = (self.real(value), self.in_layer(layer, address));
        self.code.store(place, value);
        let load = match layer {
            Layer::Rate(order @ 1..) => self.graph.load(Storage::Rate(order), address),
            _ => target,
        };
        self.learn(load, Form::Value, value);
    }
}
