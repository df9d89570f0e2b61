//! All that release 0.1.0 offered of the items that have since moved to another crate.
//!
//! `cargo xtask compat` compiles this against both the release and today's code.

use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};

use saltus_experiment::Auto;
use saltus_ode::Adjacency;
use saltus_ode::Interval;
use saltus_ode::polynomial;
use saltus_ode::polynomial::bounds;
use saltus_ode::polynomial::bounds_with_derivatives;
use saltus_ode::polynomial::evaluate;
use saltus_ode::polynomial::first_negative;
use saltus_ode::polynomial::shift;
use saltus_ode::polynomial::stretch;
use saltus_ode::{Method, Tolerance};
use saltus_symbolic::Declaration;
use saltus_symbolic::Error;
use saltus_symbolic::Kind;
use saltus_symbolic::Role;

/// The traits that each of these types had, and more if they are named.
macro_rules! implements {
    ($type:ty $(: $($more:tt)+)?) => {{
        fn check<T>()
        where
            T: Clone + Debug + PartialEq + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe,
            $(T: $($more)+)?
        {
        }
        check::<$type>();
    }};
}

fn auto() {
    implements!(Auto: Copy + Default + Method);
    let _: fn(Tolerance) -> Auto = Auto::new;
}

fn adjacency(adjacency: &mut Adjacency) {
    implements!(Adjacency: Eq + Default);
    let _: fn(&Adjacency) -> usize = Adjacency::rows;
    let _: fn(&Adjacency, usize) -> &[u32] = Adjacency::row;
    let _: fn(&Adjacency, usize) -> Adjacency = Adjacency::transposed;
    adjacency.push([0_u32]);
}

fn interval() {
    implements!(Interval: Copy);
    let _: fn(f64, f64) -> Interval = Interval::new;
    let _ = Interval { low: 0.0_f64, high: 1.0_f64 };
}

fn polynomials() {
    let _: fn(&[f64], f64) -> f64 = evaluate;
    let _: [fn(&mut [f64], f64); 2] = [shift, stretch];
    let _: fn(&[f64], Interval) -> Interval = bounds;
    let _: fn(&[f64], Interval) -> [Interval; 3] = bounds_with_derivatives;
    let _: fn(&[f64], f64, f64) -> Option<f64> = first_negative;
}

fn declaration() {
    implements!(Declaration);
    implements!(Kind: Copy + Eq);
    implements!(Role: Copy + Eq);
    let _ = [Kind::Real, Kind::Integer, Kind::Boolean];
    let _ = [Role::Variable, Role::Discrete, Role::Parameter, Role::Input];
    let _: fn(&Declaration) -> usize = Declaration::size;
    let Declaration { name, role, kind, dimensions, output, fixed, nominal, description, .. } =
        Declaration::new("x", Role::Variable);
    let _: (String, Role, Kind, Vec<usize>) = (name, role, kind, dimensions);
    let _: (bool, bool, f64, String) = (output, fixed, nominal, description);
}

fn error() {
    implements!(Error: Eq + std::error::Error);
    let _: fn(&Error) -> &str = Error::message;
}
