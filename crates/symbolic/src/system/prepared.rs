//! The functions that a run has made ready for its integrator.

use std::sync::Arc;

use saltus_ir::{MachineCode, Routine};
use saltus_ode::Expansion;

use super::block_forms::BlockForms;
use crate::code::CaseCode;
use crate::kernels::stage::{Shape, StageCode};
use crate::kernels::taylor::Loops;
use crate::kernels::update::Update;

/// What the integrator has asked for.
#[derive(Default)]
pub(super) struct Prepared {
    pub(super) fused: Option<Arc<Routine>>,
    pub(super) stages: Vec<(Shape, Option<Arc<StageCode>>)>,
    pub(super) expansion: Option<(Arc<CaseCode>, Expansion)>,
    /// With the number of updates that are left until its code is made.
    pub(super) update: Option<(Arc<Update>, usize)>,
    pub(super) taylor: Option<Taylor>,
    /// They hold only with the parameters of one start.
    pub(super) forms: Option<Box<BlockForms>>,
    pub(super) direct: Direct,
}

/// The machine code of the functions that are called at every step, where nothing else need be run.
#[derive(Default)]
pub(super) struct Direct {
    pub(super) derivatives: Option<Arc<dyn MachineCode>>,
    pub(super) fused: Option<Arc<dyn MachineCode>>,
    pub(super) expansion: Option<Arc<dyn MachineCode>>,
    pub(super) update: Option<Arc<dyn MachineCode>>,
    pub(super) taylor: Option<Arc<dyn MachineCode>>,
}

pub(super) enum Taylor {
    /// One function, and the number of its switches.
    Unrolled(Arc<Routine>, usize),
    Loops(Box<Loops>),
}
