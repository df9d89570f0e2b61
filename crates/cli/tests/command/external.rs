//! External functions in C. These tests need a C compiler.

use std::fs;
use std::process::Command;

use crate::{Finished, Folder, assert_has};

const RUN: &str = "run m.mo --allow-external --json";

#[track_caller]
fn assert_finals(finished: &Finished, expected: &[(&str, f64)]) {
    let summary = finished.json();
    for &(name, value) in expected {
        let found = summary["final"][name].as_f64().unwrap();
        assert!((found - value).abs() < 1e-5, "{name} is {found}, not {value}");
    }
}

#[test]
fn native_code_is_loaded_only_when_the_user_allows_it() {
    let folder = Folder::new().with_model(
        r#"function rate input Real x; output Real y;
             external "C" annotation(Include = "static double rate(double x) { return -2*x; }");
           end rate;
           Real x(start = 1);
           equation der(x) = rate(x);"#,
    );
    let refusal = folder.expect(2, "run m.mo").stderr;
    assert_has(&refusal, "`rate`");
    assert_has(&refusal, "--allow-external");
    for method in ["auto", "rosenbrock", "taylor"] {
        let finished = folder.expect(0, &format!("{RUN} --method {method}"));
        assert_finals(&finished, &[("x", f64::exp(-2.0))]);
    }
}

#[test]
fn arrays_texts_and_outputs_pass_both_ways() {
    let source = "#include <string.h>
        void sums(const double* a, size_t rows, size_t columns, const char* s, double* y, int* n) {
          for (size_t i = 0; i < rows*columns; i++) y[i/columns] += a[i];
          *n = strlen(s);
        }
        const char* twice(const char* s) { return strcat(strcpy(ModelicaAllocateString(99), s), s); }";
    let folder = Folder::new().with("sums.c", source).with_model(
        r##"function sums input Real a[:, :]; input String s; output Real y[size(a, 1)]; output Integer n;
              external "C" sums(a, size(a, 1), size(a, 2), s, y, n) annotation(Include = "#include \"sums.c\"");
            end sums;
            function twice input String s; output String t;
              external "C" annotation(Include = "#include \"sums.c\"");
            end twice;
            Real y[2]; Integer n;
            equation when time > 0.5 then (y, n) = sums([1, 2, 3; 4, 5, time], twice("abc")); end when;"##,
    );
    assert_finals(&folder.expect(0, RUN), &[("y[1]", 6.0), ("y[2]", 9.5), ("n", 6.0)]);
}

#[test]
fn a_function_with_effects_runs_once_for_each_call() {
    let source =
        "static int count; int next(void) { return ++count; } int last(double t) { return count; }";
    let folder = Folder::new().with("count.c", source).with_model(
        r##"function next output Integer y; external "C" annotation(Include = "#include \"count.c\""); end next;
            function last input Real t; output Real y;
              external "C" annotation(Include = "#include \"count.c\"");
            end last;
            Integer a[3]; discrete Real b;
            algorithm
              when sample(0.1, 0.5) then for i in 1:3 loop a[i] := next(); end for; end when;
              when time > 0.9 then b := last(time); end when;"##,
    );
    assert_finals(&folder.expect(0, RUN), &[("a[1]", 4.0), ("a[3]", 6.0), ("b", 6.0)]);
}

#[test]
fn an_argument_that_rests_is_not_moved_to_take_differences() {
    let folder = Folder::new().with_model(
        r#"function drain input Real u; output Real y;
             external "C" annotation(Include = "double drain(double u) { if (u < 0) abort(); return u*u; }");
           end drain;
           discrete Real on; Real x(start = 1), u = on*x;
           equation der(x) = -drain(u); when time > 0.5 then on = 1; end when;"#,
    );
    for method in ["rosenbrock", "qss3", "liqss2"] {
        let finished = folder.expect(0, &format!("{RUN} --method {method}"));
        assert_finals(&finished, &[("x", 1.0 / 1.5)]);
    }
}

#[test]
fn a_constraint_through_native_code_is_differentiated() {
    let folder = Folder::new().with_model(
        r#"function cube input Real u; output Real y;
             external "C" annotation(Include = "double cube(double u) { return u*u*u; }");
           end cube;
           Real x(start = 1), v;
           equation der(x) = v; cube(x) = 1 + 7*time;"#,
    );
    assert_finals(&folder.expect(0, RUN), &[("x", 2.0), ("v", 7.0 / 12.0)]);
}

#[test]
fn in_the_dialect_each_element_gets_its_start_value_from_a_call_of_its_own() {
    let folder = Folder::new().with_model(
        r#"import math;
           function next output Real y;
             external "C" annotation(Include = "int next(void) { static int count; return ++count; }");
           end next;
           discrete Real a[30](each start = next());
           algorithm when time > 5 then a[1] := 0; end when;"#,
    );
    assert_finals(&folder.expect(0, RUN), &[("a[1]", 1.0), ("a[2]", 2.0), ("a[30]", 30.0)]);
}

#[test]
fn an_object_in_a_shared_library_needs_no_compiler() {
    let source = r#"#include <stdio.h>
        #include <stdlib.h>
        void* make(double gain) { double* it = malloc(sizeof *it); *it = gain; return it; }
        double apply(void* it, int n, double u) { return *(double*)it*n*u; }
        void release(void* it) { fprintf(stderr, "released %g\n", *(double*)it); free(it); }"#;
    let folder = Folder::new().with("gain.c", source).with_model(
        r#"class Gain extends ExternalObject;
             function constructor input Real k; output Gain g;
               external "C" g = make(k) annotation(Library = "gain");
             end constructor;
             function destructor input Gain g; external "C" release(g) annotation(Library = "gain"); end destructor;
           end Gain;
           function apply input Gain g; input Integer n; input Real u; output Real y;
             external "C" annotation(Library = "gain");
           end apply;
           Gain gain = Gain(1.5);
           Real y = apply(gain, -2, time);"#,
    );
    let run =
        || -> Finished { folder.command(RUN).env("CC", "no-such-cc").output().unwrap().into() };
    assert_has(&run().stderr, "libgain");

    let name = format!("Resources/Library/libgain{}", std::env::consts::DLL_SUFFIX);
    fs::create_dir_all(folder.path("Resources/Library")).unwrap();
    let mut cc = Command::new("cc");
    cc.args(["-shared", "-fPIC", "-o"]).args([folder.path(&name), folder.path("gain.c")]);
    assert!(cc.status().unwrap().success());
    let finished = run();
    assert_finals(&finished, &[("y", -3.0)]);
    assert_has(&finished.stderr, "released 1.5");
}

#[test]
fn errors_of_the_code_and_of_the_compiler_are_reported() {
    let with_source = |source: &str| {
        Folder::new().with_model(&format!(
            r#"function f input Real t; output Real y; external "C" annotation(Include = "{source}"); end f;
               Real x; equation der(x) = f(time);"#
        ))
    };
    let source =
        r#"double f(double t) { if (t > 0.5) ModelicaFormatError(\"past %g\", 0.5); return 1; }"#;
    let folder = with_source(source);
    assert_has(&folder.expect(1, RUN).stderr, "past 0.5");
    let finished: Finished = folder.command(RUN).env("CC", "no-such-cc").output().unwrap().into();
    assert_has(&finished.stderr, "needs a C compiler");
    assert_has(&with_source("double f(double t) { return u; }").expect(2, RUN).stderr, "Include:1");
}
