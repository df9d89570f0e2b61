//! Which surfaces slide in one run, and which have.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use saltus_ode::persist;

use super::field::Field;

#[derive(Default)]
pub(crate) struct Sliding {
    pub(crate) is_forbidden: bool,
    /// It is there once the system runs its plan.
    pub(crate) field: Option<Arc<Field>>,
    /// The surfaces that slide now.
    pub(crate) present: BTreeSet<usize>,
    pub(crate) past: BTreeMap<usize, Past>,
}

persist!(Sliding { same: is_forbidden; keep: present, past; skip: field; });

/// When a surface has slid.
#[derive(Default)]
pub(crate) struct Past {
    pub(crate) first: f64,
    /// When it last stopped, or infinity.
    pub(crate) last: f64,
    /// How often the solution has left it.
    pub(crate) exits: u64,
}

persist!(Past { keep: first, last, exits; });
