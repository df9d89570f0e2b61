//! Finding the series of a tape that can be computed side by side.

use std::collections::HashMap;
use std::mem::{Discriminant, discriminant};

use smallvec::SmallVec;

use crate::series::{Formula, Function, Operator, Rule, Slot, Tape};

/// Series that are computed together.
pub(super) struct Pack {
    pub(super) column: usize,
    /// The operands of the first member, each with the column that has those of all members.
    pub(super) operands: Vec<(Slot, usize)>,
}

pub(super) struct Packs {
    /// Lists of series whose coefficients of one order lie side by side. The first has the given series
    /// and the numbers. Then come the packs, and then copies that put operands in a pack's order.
    pub(super) columns: Vec<Vec<Slot>>,
    /// In the order in which they are computed.
    pub(super) computed: Vec<Pack>,
    /// For each series that is needed, its own column and its position in that.
    pub(super) homes: Vec<(usize, usize)>,
}

/// All that decides the steps of a series' recurrence.
#[derive(PartialEq, Eq, Hash)]
struct Shape {
    level: usize,
    kinds: (Discriminant<Formula>, Discriminant<Rule>, Option<Function>, Option<Operator>),
    /// For the series and each operand, the first among them that it is, and the orders it has.
    series: SmallVec<[[usize; 3]; 6]>,
}

impl Packs {
    pub(super) fn new(tape: &Tape, needed: &[Slot]) -> Self {
        let is_leaf = |it: &Slot| {
            matches!(tape.entries[it.0].formula, Formula::Given(_) | Formula::Number(_))
        };
        let (mut levels, mut numbers) = (vec![0; tape.entries.len()], HashMap::new());
        let mut packs: Vec<Vec<Slot>> = Vec::new();
        for &slot in needed.iter().filter(|it| !is_leaf(it)) {
            // An operand that comes later on the tape is read only at lower orders.
            let earlier = tape.operands(slot).into_iter().filter(|&it| it < slot);
            levels[slot.0] = 1 + earlier.map(|it| levels[it.0]).max().unwrap_or(0);
            let number = *numbers.entry(shape(tape, slot, levels[slot.0])).or_insert(packs.len());
            packs.resize_with(packs.len().max(number + 1), Vec::new);
            packs[number].push(slot);
        }
        packs.sort_by_key(|members| levels[members[0].0]);

        let mut columns = vec![tape.slots().filter(is_leaf).collect()];
        columns.extend(packs);
        let mut homes = vec![(0, 0); tape.entries.len()];
        for (column, members) in columns.iter().enumerate() {
            members.iter().enumerate().for_each(|(position, it)| homes[it.0] = (column, position));
        }
        let mut known: HashMap<_, _> = columns.iter().cloned().zip(0..).skip(1).collect();
        let pack = |column: usize| {
            let lists: Vec<_> = columns[column].iter().map(|&it| tape.operands(it)).collect();
            let operand = |(number, &first)| {
                let list = lists.iter().map(|operands: &SmallVec<_>| operands[number]).collect();
                let column = known.entry(list).or_insert_with_key(|list: &Vec<_>| {
                    columns.push(list.clone());
                    columns.len() - 1
                });
                (first, *column)
            };
            Pack { column, operands: lists[0].iter().enumerate().map(operand).collect() }
        };
        let computed = (1..=numbers.len()).map(pack).collect();
        Self { columns, computed, homes }
    }
}

fn shape(tape: &Tape, slot: Slot, level: usize) -> Shape {
    let (entry, mut all) = (&tape.entries[slot.0], tape.operands(slot));
    all.insert(0, slot);
    let (function, operator) = match entry.formula {
        Formula::Unary(function, _) => (Some(function), None),
        Formula::Binary(operator, ..) => (None, Some(operator)),
        _ => (None, None),
    };
    let describe = |series: &Slot| {
        let (first, entry) = (all.iter().take_while(|&it| it != series), &tape.entries[series.0]);
        [first.count(), entry.lowest, entry.degree]
    };
    Shape {
        level,
        kinds: (discriminant(&entry.formula), discriminant(&entry.rule), function, operator),
        series: all.iter().map(describe).collect(),
    }
}
