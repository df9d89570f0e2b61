//! Affine forms in loop counters.

use smallvec::SmallVec;

use super::node::Index;

/// Larger numbers are left to floating point, so that nothing here overflows.
pub(super) const LARGEST: i64 = 1 << 30;

/// `constant + sum of weight * counter`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Affine {
    /// The value when all counters are 0.
    pub constant: i64,
    /// Counters in order, and their weights, none of them 0.
    pub terms: SmallVec<[(Index, i64); 2]>,
}

impl Affine {
    /// The least and the greatest value.
    pub fn range(&self) -> (i64, i64) {
        self.terms.iter().fold((self.constant, self.constant), |(low, high), (index, weight)| {
            let span = weight * (i64::from(index.count) - 1);
            (low.saturating_add(span.min(0)), high.saturating_add(span.max(0)))
        })
    }

    /// `self + factor * other`.
    pub fn plus(mut self, factor: i64, other: &Self) -> Self {
        self.constant += factor * other.constant;
        for &(index, weight) in &other.terms {
            match self.terms.binary_search_by_key(&index, |term| term.0) {
                Ok(at) => self.terms[at].1 += factor * weight,
                Err(at) => self.terms.insert(at, (index, factor * weight)),
            }
        }
        self.terms.retain(|term| term.1 != 0);
        self
    }

    /// `floor(self / divisor)`, if that is affine.
    pub(super) fn quotient(&self, divisor: i64) -> Option<Self> {
        let (mut terms, rest): (SmallVec<[(Index, i64); 2]>, _) =
            self.terms.iter().copied().partition(|term| term.1 % divisor == 0);
        let (low, high) = Self { constant: self.constant, terms: rest }.range();
        terms.iter_mut().for_each(|term| term.1 /= divisor);
        let constant = low.div_euclid(divisor);
        (constant == high.div_euclid(divisor)).then_some(Self { constant, terms })
    }

    pub(super) fn is_small(&self) -> bool {
        self.constant.abs() <= LARGEST && self.terms.iter().all(|term| term.1.abs() <= LARGEST)
    }
}
