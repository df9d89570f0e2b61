//! Symbolic systems, compiled and interpreted.

mod algorithms;
mod calls;
mod components;
mod constraints;
mod equations;
mod events;
mod growth;
mod initial;
mod integers;
mod kernels;
mod loops;
mod random_expressions;
mod run;
mod scrambled;
mod taylor;
mod updates;
mod vectors;
