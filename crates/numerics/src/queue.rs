//! The event queue of the DEVS kernel and of the quantized methods.
//!
//! It is a tournament tree, or tree of winners (Knuth, *The Art of Computer Programming*, 5.4.1).
//! Entries never move, so there is no table of positions to keep as there is in a heap. An update
//! carries the winner towards the root in registers. The places that it reads do not depend on who
//! wins, so the loads overlap, and no branch does either, so none is mispredicted.

use std::hint::{cold_path, select_unpredictable};

use saltus_archive::persist;

/// Marks a winner that drew with another entry on its way.
const TIED: u32 = 1 << 31;

/// The bits of a time that is not negative have its order, and integers are chosen without a branch.
type Key = i64;

const NEVER: Key = f64::INFINITY.to_bits() as Key;

/// The winner of a match, where the lower entry wins a draw.
#[inline(always)]
fn play((entry, key): (u32, Key), (other, other_key): (u32, Key)) -> (u32, Key) {
    if other_key == key {
        cold_path();
        return ((entry | TIED).min(other | TIED), key);
    }
    let loses = other_key < key;
    (select_unpredictable(loses, other, entry), select_unpredictable(loses, other_key, key))
}

/// The two players of a match, side by side so that it takes one line of the cache.
#[derive(Clone, Copy, Debug, Default)]
struct Match {
    keys: [Key; 2],
    entries: [u32; 2],
}

persist!(Match { keep: keys, entries; });

impl Match {
    #[inline(always)]
    fn player(&self, side: usize) -> (u32, Key) {
        (self.entries[side % 2], self.keys[side % 2])
    }

    #[inline(always)]
    fn enter(&mut self, side: usize, player: (u32, Key)) {
        (self.entries[side % 2], self.keys[side % 2]) = player;
    }

    #[inline(always)]
    fn winner(&self) -> (u32, Key) {
        play(self.player(0), self.player(1))
    }
}

/// So many entries span three lines of the cache, and are quicker to scan than to search.
const NEIGHBOURS: usize = 8;

/// A range of no places, far from all.
const NOTHING: (usize, usize) = (usize::MAX / 2, 0);

/// A priority queue of `n` numbered entries, each with the time of its next event.
///
/// An entry is never removed, only moved: one with no event is at infinity. A move takes
/// logarithmic time at worst, and an entry takes 24 to 36 bytes.
///
/// ```
/// use saltus_numerics::EventQueue;
///
/// let mut queue = EventQueue::new(3);
/// queue.set(2, 1.5);
/// queue.set(1, 1.5);
/// assert_eq!(queue.first(), (1, 1.5));
/// ```
#[derive(Clone, Debug)]
pub struct EventQueue {
    len: usize,
    /// Match `m` is between places `2m` and `2m + 1`, and its winner takes place `m`.
    matches: Vec<Match>,
    /// The winner of the last match.
    first: (u32, Key),
    /// The place of entry 0, a power of two. The other entries follow it.
    base: usize,
    /// The first and the last of the places whose matches have yet to be replayed.
    staged: (usize, usize),
}

persist!(EventQueue { keep: len, matches, first, base, staged; });

impl EventQueue {
    /// A queue of `len` entries, all at infinity.
    ///
    /// # Panics
    /// If `len` is above 2³¹.
    pub fn new(len: usize) -> Self {
        assert!(len <= TIED as usize, "a queue holds at most 2^31 entries");
        let base = len.max(2).next_power_of_two();
        let opening = |m: usize| Match {
            keys: [NEVER; 2],
            entries: [2 * m, 2 * m + 1].map(|place| place.saturating_sub(base) as u32),
        };
        let matches = (0..(base + len.max(2)).div_ceil(2)).map(opening).collect();
        Self { len, matches, first: (0, NEVER), base, staged: NOTHING }
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no entries.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Adds entries at infinity until there are at least `len`, in amortised constant time each.
    pub fn grow(&mut self, len: usize) {
        if self.base + len > 2 * self.matches.len() {
            let mut larger = Self::new(len.max(2 * self.len));
            (0..self.len).for_each(|index| larger.set(index, self.time(index)));
            *self = Self { len, ..larger };
        }
        self.len = self.len.max(len);
    }

    /// Moves an entry to `time`, which must not be negative or NaN.
    ///
    /// # Panics
    /// It may panic if there is no such entry.
    #[inline(always)]
    pub fn set(&mut self, index: usize, time: f64) {
        let (place, key) = self.locate(index, time);
        let before = self.matches[place / 2].player(place).1;
        if before != key {
            self.replay(place, (index as u32, key), before == self.first.1);
        }
    }

    /// Like [`set`](Self::set), but [`first`](Self::first) need not know of it before the next
    /// [`commit`](Self::commit). Moves of neighbouring entries then share their cost.
    #[inline(always)]
    pub fn stage(&mut self, index: usize, time: f64) {
        let (place, key) = self.locate(index, time);
        self.matches[place / 2].keys[place % 2] = key;
        let (low, high) = (self.staged.0.min(place), self.staged.1.max(place));
        if high - low < NEIGHBOURS {
            self.staged = (low, high);
        } else {
            self.restage(place);
        }
    }

    #[inline(never)]
    fn restage(&mut self, place: usize) {
        // A run of entries, as an update of a whole mesh stages, costs one match for each.
        if place != self.staged.1 + 1 {
            self.commit();
            self.staged.0 = place;
        }
        self.staged.1 = place;
    }

    /// Completes the moves that are [staged](Self::stage).
    #[inline(always)]
    pub fn commit(&mut self) {
        let (mut low, mut high) = std::mem::replace(&mut self.staged, NOTHING);
        if let [_, only] = &self.matches[..] {
            // The smallest systems step fastest, and wait for this before every step.
            self.first = play((0, only.keys[0]), (1, only.keys[1]));
        } else if let (true, [_, last, left, right]) = (low <= high, &mut self.matches[..]) {
            last.enter(0, left.winner());
            last.enter(1, right.winner());
            self.first = last.winner();
        } else if low <= high {
            let held_first = (low..=high).contains(&(self.base + self.first().0));
            (low, high) = (low / 2, high / 2);
            while low < high {
                for place in low..high + 1 {
                    let winner = self.matches[place].winner();
                    self.matches[place / 2].enter(place, winner);
                }
                (low, high) = (low / 2, high / 2);
            }
            self.replay(low, self.matches[low].winner(), held_first);
        }
    }

    #[inline(always)]
    fn locate(&self, index: usize, time: f64) -> (usize, Key) {
        debug_assert!(index < self.len && time >= 0.0);
        // The time may be -0.
        (self.base + index, time.to_bits() as Key & Key::MAX)
    }

    /// Enters the winner of a place, and plays the matches above it.
    #[inline(always)]
    fn replay(&mut self, place: usize, winner: (u32, Key), held_first: bool) {
        // The first entry has won every round, so all of them change. Others mostly lose early.
        if held_first {
            self.climb::<false>(place, winner)
        } else {
            self.climb::<true>(place, winner)
        }
    }

    #[inline]
    fn climb<const MAY_END_EARLY: bool>(&mut self, mut place: usize, mut winner: (u32, Key)) {
        // Place 1 has no match, so the bounds check is the only test that a round needs.
        let matches = &mut self.matches[1..];
        while let Some(game) = matches.get_mut((place / 2).wrapping_sub(1)) {
            if MAY_END_EARLY && game.player(place) == winner {
                return;
            }
            game.enter(place, winner);
            winner = play(winner, game.player(place ^ 1));
            place /= 2;
        }
        self.first = winner;
    }

    #[inline(always)]
    fn at(&self, place: usize) -> (u32, Key) {
        self.matches[place / 2].player(place)
    }

    /// The time of an entry.
    #[inline]
    pub fn time(&self, index: usize) -> f64 {
        f64::from_bits(self.at(self.base + index).1 as u64)
    }

    /// The earliest entry and its time. The lowest index wins a tie.
    ///
    /// If nothing is scheduled, the time is infinite and the index means nothing.
    #[inline]
    pub fn first(&self) -> (usize, f64) {
        ((self.first.0 & !TIED) as usize, f64::from_bits(self.first.1 as u64))
    }

    /// The earliest entry, unless others share its time. If that time is infinite, the answer
    /// means nothing.
    #[inline]
    pub fn sole_first(&self) -> Option<u32> {
        Some(self.first.0).filter(|entry| entry & TIED == 0)
    }

    /// Appends [`all_first`](Self::all_first) to `list`.
    #[inline]
    pub fn list_first(&self, list: &mut Vec<u32>) {
        if self.len > NEIGHBOURS || self.first.1 == NEVER {
            return self.all_first().for_each(|entry| list.push(entry as u32));
        }
        for game in &self.matches[self.base / 2..] {
            for (entry, key) in [0, 1].map(|side| game.player(side)) {
                if key == self.first.1 {
                    list.push(entry);
                }
            }
        }
    }

    /// All entries that share the earliest time, in order of index. There are none if it is infinite.
    #[inline]
    pub fn all_first(&self) -> impl Iterator<Item = usize> {
        let mut place = if self.first.1 < NEVER { 1 } else { 0 };
        std::iter::from_fn(move || {
            while place > 0 {
                let (entry, key) = if place == 1 { self.first } else { self.at(place) };
                if key == self.first.1 && entry & TIED != 0 {
                    place *= 2;
                    continue;
                }
                // On to the next branch to the right, however far up that starts.
                place = (place + 1) >> place.trailing_ones();
                place -= usize::from(place == 1);
                if key == self.first.1 {
                    return Some(entry as usize);
                }
            }
            None
        })
    }
}
