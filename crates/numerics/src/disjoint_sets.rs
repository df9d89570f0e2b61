//! Union-find with path halving (Tarjan and van Leeuwen, *Worst-Case Analysis of Set Union Algorithms*).

/// A partition of the numbers from 0 on. The root of each set is its least member.
///
/// ```
/// use saltus_numerics::DisjointSets;
///
/// let mut sets = DisjointSets::new(4);
/// sets.join(3, 2);
/// sets.join(1, 3);
/// assert_eq!([0, 1, 2, 3].map(|member| sets.root(member)), [0, 1, 1, 1]);
/// ```
#[derive(Clone, Debug, Default)]
pub struct DisjointSets {
    parents: Vec<u32>,
}

impl DisjointSets {
    /// So many members, each in a set of its own.
    pub fn new(members: usize) -> Self {
        Self { parents: (0..members as u32).collect() }
    }

    /// Adds the next number, in a set of its own.
    pub fn push(&mut self) {
        self.parents.push(self.parents.len() as u32);
    }

    /// The least member of the set that has `member`.
    #[inline]
    pub fn root(&mut self, mut member: usize) -> usize {
        while self.parents[member] as usize != member {
            self.parents[member] = self.parents[self.parents[member] as usize];
            member = self.parents[member] as usize;
        }
        member
    }

    /// Makes the sets of two members one.
    #[inline]
    pub fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.root(a), self.root(b));
        self.parents[a.max(b)] = a.min(b) as u32;
    }
}
