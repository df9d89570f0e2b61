//! The models that come with experiments.

mod perturbations;
mod petri;
mod queues;
mod series;
mod vle;

pub(crate) use self::perturbations::{JUMP, PerturbationGenerator};
pub(crate) use self::series::Series;
use crate::registry::{Registry, methods};

impl Default for Registry {
    fn default() -> Self {
        methods::register(Self::empty())
            .with_model("Perturb", vle::perturb)
            .with_model("Counter", vle::counter)
            .with_model("Source", queues::source)
            .with_model("Queue", queues::queue)
            .with_model("Server", queues::server)
            .with_model("Sink", queues::sink)
            .with_model("PetriNet", petri::net)
    }
}
