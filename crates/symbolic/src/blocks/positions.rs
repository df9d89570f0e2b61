//! The positions of the switches of a mixed system.
//!
//! To change one relation at a time can go round in a circle, as it does with positive feedback or
//! dry friction. Whether such a system has a solution at all is NP-complete (Chung, *NP-Completeness
//! of the Linear Complementarity Problem*, 1989), so what is left is to try positions in turn.

use saltus_dae::Set;
use saltus_numerics::random::mix;

/// The most positions that are tried: all those of 12 switches, or any two changes among 90.
const MOST_TRIALS: usize = 1 << 12;

/// The positions that an iteration has been in, each by a hash of how it differs from the first.
#[derive(Default)]
pub(crate) struct Visited {
    present: u64,
    earlier: Set<u64>,
}

impl Visited {
    /// Takes note that a switch has changed, and says whether that leads back to an earlier position.
    pub(crate) fn returns_by(&mut self, switch: u32) -> bool {
        self.present ^= mix(u64::from(switch) + 1);
        !self.earlier.insert(self.present)
    }
}

/// The sets of switches that could be changed among `count`, the smallest first.
pub(crate) fn changes(count: usize) -> impl Iterator<Item = Vec<usize>> {
    let next = move |set: &Vec<usize>| {
        let size = set.len();
        let Some(moving) = (0..size).rfind(|&it| set[it] < count - size + it) else {
            return (size < count).then(|| (0..=size).collect());
        };
        Some(set[..moving].iter().copied().chain(set[moving] + 1..).take(size).collect())
    };
    std::iter::successors(Some(Vec::new()), next).take(MOST_TRIALS)
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_set_comes_once_and_the_smallest_first() {
        let expected: [&[usize]; 8] =
            [&[], &[0], &[1], &[2], &[0, 1], &[0, 2], &[1, 2], &[0, 1, 2]];
        assert_eq!(super::changes(3).collect::<Vec<_>>(), expected);
    }
}
