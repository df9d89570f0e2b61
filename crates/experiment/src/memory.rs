//! Refusing a run that cannot get its memory, since an allocation that fails ends the process.

use saltus_diagnostics::ErrorKind;

use crate::error::{Error, Result};

/// What a method allocates for each state as it starts: the slope of the peak address space over
/// `n` for `der(u) = -u` with `n` elements, less what the model holds by then. Equations that read
/// more states need more, so a run that is refused would not have fitted.
pub(crate) fn bytes_per_state(method: &str) -> usize {
    match method {
        "rk4" => 100,
        "rk45" => 140,
        "qss1" | "qss2" | "qss3" | "liqss1" | "liqss2" => 160,
        "auto" | "implicit-euler" => 180,
        "linear" | "qs" | "mliqss1" | "mliqss2" | "mixed-mode" => 210,
        "dop853" => 235,
        "bdf" | "rosenbrock" | "taylor" => 270,
        _ => 60,
    }
}

/// Asks the system for `bytes` on behalf of so many `states`, and gives them back untouched.
pub(crate) fn check(states: usize, bytes: usize) -> Result {
    // Asking costs a system call, which the many small runs of a sweep should not pay.
    const SMALL: usize = 16 << 20;
    let mut probe = Vec::<u8>::new();
    if bytes < SMALL || probe.try_reserve_exact(bytes).is_ok() {
        // The compiler may remove an allocation that nothing uses.
        std::hint::black_box(probe);
        return Ok(());
    }
    let message = format!(
        "there is not enough memory: {states} states need at least {} MiB more under this method; \
         raise the limit, or try a quantized or fixed-step method, which needs less",
        bytes >> 20
    );
    Err(Error::of(ErrorKind::Limit, message))
}
