//! Settings that make no sense are refused by name.

use saltus_core::FaultKind;
use saltus_ode::Tolerance;
use saltus_qss::Qss;

use crate::support::Run;

#[test]
fn bad_settings_are_refused() {
    let cases = [
        (Qss::qss2().quantum(0.0), "the quantum must be finite and above 0"),
        (Qss::qss2().quantum_of("x1", f64::NAN), "the quantum of `x1`"),
        (Qss::qss2().quantum_of("x11", 1.0), "no state `x11` to quantize; did you mean `x1`?"),
        (Qss::qss3().tolerance(Tolerance::new(0.0, 0.0)), "`rtol` and `atol`"),
        (Qss::qss1().hysteresis(-1.0), "the hysteresis must be"),
        (Qss::qss2().hysteresis(1.0), "a setting of qss1, not of qss2"),
        (Qss::liqss1().levels_of("x1", [0.0, 1.0]), "not for liqss1"),
        (Qss::qss1().levels_of("x1", [1.0, 1.0]), "for `x1`, there must be at least two levels"),
        (Qss::mliqss2().implicit_part("x1"), "a setting of mixed-mode, not of mliqss2"),
        (Qss::mixed_mode().implicit_part("x11"), "no state `x11`"),
        (Qss::qs().quantum(1.0).saturation_of("x1", 0.2, 1.2), "fewer than two levels"),
        (Qss::qs().saturation_of("x1", f64::NAN, 1.0), "fewer than two levels"),
    ];
    for (method, words) in cases {
        let fault = Run::start(&method, &[0.0], 1.0, |_, _, dx| dx[0] = 1.0).err().unwrap();
        assert_eq!(fault.kind(), FaultKind::Setup);
        assert!(fault.message().contains(words), "{fault}");
    }
}

#[test]
fn a_full_jacobian_of_many_states_is_refused() {
    let start = Run::start(&Qss::mliqss2(), &[0.0; 5000], 1.0, |_, _, dx| dx.fill(1.0));
    assert!(start.err().unwrap().message().contains("too large for 5000 states"));
}
