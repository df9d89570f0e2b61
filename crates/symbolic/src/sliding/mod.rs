//! Sliding modes (Filippov, *Differential Equations with Discontinuous Righthand Sides*, 1988).
//!
//! A relation changes on a *surface* g = 0, with the vector field f₀ below it and f₁ above. Let a and
//! b be the rates of g along them. Where a > 0 > b, both lead to the surface, and the solution slides
//! along it with the mixture f₀ + α (f₁ - f₀) that keeps g at rest: α = a / (a - b). It leaves when
//! a or b turns.
//!
//! Few models ever slide, so none of this is worked out until one is about to. [`surfaces`] then finds
//! what each relation switches, [`mixture`] solves for the shares, and [`field`] writes them into a second
//! plan, in which a discrete value turns each on. Every method runs that plan as it would
//! any other.

mod field;
mod inline;
mod loops;
mod mixture;
mod state;
mod surfaces;

pub(crate) use self::field::{EXITS, Exit, Field};
pub(crate) use self::state::{Past, Sliding};
