//! Vector registers for one block of straight-line code. When none is free, the value that is read
//! last gives up its own (Belady, *A Study of Replacement Algorithms for a Virtual-Storage
//! Computer*, 1966).

use super::encode::{
    Assembler, General, Operand, VBROADCASTSD, VMOVAPD, VMOVUPD_LOAD, VMOVUPD_STORE, Vector,
};

/// The bytes of a vector's place on the stack.
pub(super) const SLOT: usize = 64;

/// The place on the stack with this number.
pub(super) fn slot(number: usize) -> Operand {
    Operand::At(General::Rsp, (SLOT * number) as i32)
}

/// Where a value is, other than in a register.
#[derive(Clone, Copy)]
pub(super) enum Home {
    Nowhere,
    /// One number, which is the same in all lanes.
    Scalar(Operand),
    Slot(usize),
}

pub(super) struct Entry {
    pub(super) register: Option<Vector>,
    pub(super) home: Home,
    /// The places in the block at which it will be read, the last first.
    pub(super) reads: Vec<u32>,
}

pub(super) struct Registers {
    values: Vec<Entry>,
    /// What each register holds. Those past the end of this keep their values for the whole kernel.
    holders: Vec<Option<usize>>,
    /// A bit for each register that the present operation uses.
    busy: u32,
    free_slots: Vec<usize>,
    /// One more than the highest place on the stack that has been used.
    pub(super) slots: usize,
}

impl Registers {
    /// It hands out so many `registers`, and the places on the stack from `first_slot` on.
    pub(super) fn new(values: Vec<Entry>, registers: u8, first_slot: usize) -> Self {
        let holders = vec![None; registers.into()];
        Self { values, holders, busy: 0, free_slots: Vec::new(), slots: first_slot }
    }

    /// A register that holds `value` for the present operation.
    pub(super) fn read(&mut self, code: &mut Assembler, value: usize) -> Vector {
        let register = self.values[value].register.unwrap_or_else(|| {
            let register = self.fresh(code);
            match self.values[value].home {
                Home::Scalar(place) => code.vector(VBROADCASTSD, register, 0, place),
                Home::Slot(number) => code.vector(VMOVUPD_LOAD, register, 0, slot(number)),
                Home::Nowhere => unreachable!("a value is defined before it is read"),
            }
            self.define(value, register);
            register
        });
        self.values[value].reads.pop();
        self.busy |= 1 << register;
        register
    }

    /// Whether a register that has been [read](Self::read) holds nothing that is needed later.
    pub(super) fn is_spent(&self, register: Vector) -> bool {
        let holder = self.holders.get(usize::from(register)).copied().flatten();
        holder.is_some_and(|value| self.values[value].reads.is_empty())
    }

    /// A register with the contents of one that has been read, which may be overwritten.
    pub(super) fn writable(&mut self, code: &mut Assembler, register: Vector) -> Vector {
        if self.is_spent(register) {
            self.release(register);
            return register;
        }
        let copy = self.fresh(code);
        code.vector(VMOVAPD, copy, 0, register);
        copy
    }

    /// A register that the present operation may overwrite.
    pub(super) fn fresh(&mut self, code: &mut Assembler) -> Vector {
        let next_read = |&register: &usize| {
            self.holders[register].map_or(Some(&u32::MAX), |value| self.values[value].reads.last())
        };
        let idle = (0..self.holders.len()).filter(|register| self.busy >> register & 1 == 0);
        let register = idle.max_by_key(next_read).expect("no operation needs all the registers");
        if let Some(value) = self.holders[register].take() {
            let entry = &mut self.values[value];
            entry.register = None;
            if let Home::Nowhere = entry.home {
                let number = self.free_slots.pop().unwrap_or(self.slots);
                self.slots = self.slots.max(number + 1);
                code.vector(VMOVUPD_STORE, register as Vector, 0, slot(number));
                entry.home = Home::Slot(number);
            }
        }
        self.busy |= 1 << register;
        register as Vector
    }

    pub(super) fn define(&mut self, value: usize, register: Vector) {
        self.values[value].register = Some(register);
        self.holders[usize::from(register)] = Some(value);
    }

    /// Ends an operation, and frees what it was the last to read.
    pub(super) fn finish_operation(&mut self) {
        while self.busy != 0 {
            let register = self.busy.trailing_zeros() as Vector;
            self.busy &= self.busy - 1;
            if self.is_spent(register) {
                self.release(register);
            }
        }
    }

    fn release(&mut self, register: Vector) {
        let Some(value) = self.holders[usize::from(register)].take() else { return };
        self.values[value].register = None;
        if let Home::Slot(number) = self.values[value].home {
            self.free_slots.push(number);
        }
    }
}
