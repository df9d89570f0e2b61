//! The quantized methods, against closed forms and the figures of their papers.

mod bound;
mod dropped_terms;
mod events;
mod joint;
mod levels;
mod orders;
mod papers;
mod quantizer;
mod settings;
mod stretches;
mod sums;
mod support;
