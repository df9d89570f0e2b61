//! The clauses that are due in a round, which run in the order of their numbers.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

/// A priority queue for numbers that mostly come in rising order, as those of a loop do. Such a number
/// costs a constant time. Any other goes through a heap.
#[derive(Default)]
pub(super) struct Due {
    rising: VecDeque<u32>,
    /// Each is less than the last of `rising`.
    others: BinaryHeap<Reverse<u32>>,
}

impl Due {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.rising.is_empty()
    }

    pub(super) fn clear(&mut self) {
        self.rising.clear();
        self.others.clear();
    }

    #[inline]
    pub(super) fn push(&mut self, number: u32) {
        match self.rising.back() {
            Some(&last) if number == last => {}
            Some(&last) if number < last => self.others.push(Reverse(number)),
            _ => self.rising.push_back(number),
        }
    }

    /// Moves all of `numbers` here.
    #[inline]
    pub(super) fn append(&mut self, numbers: &mut Vec<u32>) {
        // They come in a few rising runs, which this sort merges.
        numbers.sort();
        for &number in &*numbers {
            self.push(number);
        }
        numbers.clear();
    }

    /// Whether a number below `end` has come in rising order.
    #[inline]
    pub(super) fn has_below(&self, end: u32) -> bool {
        self.rising.front().is_some_and(|&first| first < end)
    }

    /// Takes the least number, however often it has been pushed.
    #[inline]
    pub(super) fn pop(&mut self) -> Option<u32> {
        let first = *self.rising.front()?;
        let least = self.others.peek().map_or(first, |other| other.0.min(first));
        while self.others.peek() == Some(&Reverse(least)) {
            self.others.pop();
        }
        if least == first {
            self.rising.pop_front();
        }
        Some(least)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::Due;

    /// Each sequence of seven operations, as the digits of a number: a pop, or a push of 0 to 3.
    #[test]
    fn it_is_an_ordered_set() {
        for sequence in 0..5_u32.pow(7) {
            let (mut due, mut set) = (Due::default(), BTreeSet::new());
            for digit in (0..7).map(|place| sequence / 5_u32.pow(place) % 5) {
                if digit == 4 {
                    assert_eq!(due.pop(), set.pop_first());
                } else {
                    due.push(digit);
                    set.insert(digit);
                }
                assert_eq!(due.is_empty(), set.is_empty());
            }
        }
    }
}
