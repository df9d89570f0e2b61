//! The steps that compute each order of the packs.

use std::collections::HashMap;

use super::packs::{Pack, Packs};
use super::steps::{Block, LANES, Operation, Row, Step};
use crate::series::{Arithmetic, Formula, Function, Operator, Slot, Tape};

/// The fields of [`Packed`](super::Packed).
#[derive(Default)]
pub(super) struct Recording {
    pub(super) blocks: Vec<Block>,
    pub(super) places: Vec<(usize, usize)>,
    pub(super) orders: Vec<Vec<Step>>,
    pub(super) sources: Vec<[u32; LANES]>,
}

/// The blocks of a column. The orders of each block follow each other, unless only the latest is kept.
#[derive(Clone, Copy)]
struct Room {
    first: u32,
    width: u32,
    orders: u32,
}

impl Room {
    fn row(self, k: usize) -> Row {
        Row { first: self.first + (k as u32).min(self.orders - 1), step: self.orders }
    }
}

struct Recorder<'a> {
    recording: Recording,
    packs: &'a Packs,
    rooms: Vec<Room>,
    steps: Vec<Step>,
    /// The pack that is being recorded.
    pack: &'a Pack,
    /// The block of each constant.
    constants: HashMap<u64, u32>,
    /// Rows as wide as any pack for what a recurrence computes on its way, and how many are in use.
    spare: Vec<u32>,
    used: usize,
    widest: u32,
}

pub(super) fn record(tape: &Tape, packs: &Packs, order: usize, kept: &[Slot]) -> Recording {
    let mut recording = Recording::default();
    let rooms = make_rooms(tape, packs, order, kept, &mut recording);
    let widest = rooms[1..].iter().map(|it| it.width).max().unwrap_or(0);
    let (steps, constants, spare, pack) =
        (Vec::new(), HashMap::new(), Vec::new(), &packs.computed[0]);
    let mut to =
        Recorder { recording, packs, rooms, steps, pack, constants, spare, used: 0, widest };
    // A copy is made once the last of its series has been computed.
    let mut copies = vec![Vec::new(); 1 + packs.computed.len()];
    for (copy, members) in packs.columns.iter().enumerate().skip(copies.len()) {
        copies[members.iter().map(|it| packs.homes[it.0].0).max().unwrap_or(0)].push(copy);
    }
    for k in 0..=order {
        let exists = |column: usize| !tape.is_zero(packs.columns[column][0], k);
        for (column, copies) in copies.iter().enumerate() {
            if column > 0 && exists(column) {
                to.compute(tape, &packs.computed[column - 1], k);
            }
            copies.iter().filter(|&&it| exists(it)).for_each(|&copy| to.gather(copy, k));
        }
        to.recording.orders.push(std::mem::take(&mut to.steps));
    }
    to.recording
}

fn make_rooms(
    tape: &Tape,
    packs: &Packs,
    order: usize,
    kept: &[Slot],
    recording: &mut Recording,
) -> Vec<Room> {
    let mut is_whole = vec![false; packs.columns.len()];
    for pack in &packs.computed {
        for slot in tape.histories(packs.columns[pack.column][0]).into_iter().flatten() {
            is_whole[pack.column_of(slot)] = true;
        }
    }
    kept.iter().for_each(|slot| is_whole[packs.homes[slot.0].0] = true);
    let room = |(members, is_whole): (&Vec<Slot>, bool)| {
        let width = members.len().div_ceil(LANES) as u32;
        let orders = if is_whole { order as u32 + 1 } else { 1 };
        Room { first: recording.allocate(orders * width, 0.0), width, orders }
    };
    let rooms: Vec<_> = packs.columns.iter().zip(is_whole).map(room).collect();
    let place = |&(column, position): &(usize, usize)| {
        let Room { first, orders, .. } = rooms[column];
        let block = first as usize + position / LANES * orders as usize;
        (LANES * block + position % LANES, if orders > 1 { LANES } else { 0 })
    };
    recording.places = packs.homes.iter().map(place).collect();
    for (entry, &(place, _)) in tape.entries.iter().zip(&recording.places) {
        if let Formula::Number(bits) = entry.formula {
            recording.blocks[place / LANES][place % LANES] = f64::from_bits(bits);
        }
    }
    rooms
}

impl Pack {
    /// The column of an operand of the first member, or of that member itself.
    fn column_of(&self, slot: Slot) -> usize {
        self.operands.iter().find(|it| it.0 == slot).map_or(self.column, |it| it.1)
    }
}

impl Recording {
    fn allocate(&mut self, blocks: u32, value: f64) -> u32 {
        let first = self.blocks.len();
        self.blocks.resize(first + blocks as usize, [value; LANES]);
        first as u32
    }
}

impl<'a> Recorder<'a> {
    fn compute(&mut self, tape: &Tape, pack: &'a Pack, k: usize) {
        (self.pack, self.used) = (pack, 0);
        let result = tape.coefficient(self, self.packs.columns[pack.column][0], k);
        if self.used == 0 || result.first != self.spare[self.used - 1] {
            self.push(Operation::Copy(result));
        }
        if let Some(last) = self.steps.last_mut() {
            last.to = self.rooms[pack.column].row(k);
        }
    }

    /// The lanes past the last series repeat it.
    fn gather(&mut self, column: usize, k: usize) {
        let (room, Recording { sources, places, .. }) = (self.rooms[column], &mut self.recording);
        let operation = Operation::Gather(sources.len() as u32);
        sources.extend(self.packs.columns[column].chunks(LANES).map(|members| {
            std::array::from_fn(|lane| {
                let (first, stride) = places[members[lane.min(members.len() - 1)].0];
                (first + k * stride) as u32
            })
        }));
        self.steps.push(Step { to: room.row(k), width: room.width, operation });
    }

    fn push(&mut self, operation: Operation) -> Row {
        if self.used == self.spare.len() {
            self.spare.push(self.recording.allocate(self.widest, 0.0));
        }
        let (to, width) =
            (Row { first: self.spare[self.used], step: 1 }, self.rooms[self.pack.column].width);
        self.used += 1;
        self.steps.push(Step { to, width, operation });
        to
    }
}

impl Arithmetic for Recorder<'_> {
    type Value = Row;

    fn get(&mut self, slot: Slot, k: usize) -> Row {
        self.rooms[self.pack.column_of(slot)].row(k)
    }

    fn number(&mut self, value: f64) -> Row {
        let block = self.constants.entry(value.to_bits());
        Row { first: *block.or_insert_with(|| self.recording.allocate(1, value)), step: 0 }
    }

    fn unary(&mut self, function: Function, a: Row) -> Row {
        self.push(Operation::Unary(function, a))
    }

    fn binary(&mut self, operator: Operator, a: Row, b: Row) -> Row {
        self.push(Operation::Binary(operator, a, b))
    }

    fn select(&mut self, condition: Row, a: Row, b: Row) -> Row {
        self.push(Operation::Select([condition, a, b]))
    }

    fn reciprocal(&mut self, a: Row) -> Row {
        self.push(Operation::Reciprocal(a))
    }

    fn convolve(&mut self, a: Slot, b: Slot, k: usize, first: usize, last: usize) -> Row {
        let (a, b) = (self.get(a, first), self.get(b, k - last));
        self.push(match (last - first + 1) as u32 {
            1 => Operation::Binary(Operator::Mul, a, b),
            terms => Operation::Convolution { a, b, terms },
        })
    }

    fn convolve_on_ramp(&mut self, [a, b]: [Slot; 2], k: usize, last: usize, factor: Row) -> Row {
        let (a, b) = (self.get(a, 1), self.get(b, k - last));
        self.push(Operation::Ramp { a, b, factor, terms: last as u32, k: k as u32 })
    }
}
