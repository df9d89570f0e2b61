//! The few names of the standard library that work without it.

use saltus_diagnostics::SourceFile;

use super::units;

/// The library leaves `ModelicaServices` to each tool, so a copy of it may come without one.
pub(super) const PACKAGES: [&str; 2] = ["Modelica", "ModelicaServices"];

pub(super) const ADVICE: &str = "this needs the Modelica Standard Library: get it from \
    https://github.com/modelica/ModelicaStandardLibrary/releases, and name its folder with \
    `--library` or in MODELICAPATH";

/// The constants of nature are those that define the SI, and CODATA's values of 2018.
const CONSTANTS: &str = "
    final constant Real e = 2.718281828459045, pi = 3.141592653589793;
    final constant Real gamma = 0.5772156649015329;
    final constant Real D2R = pi/180, R2D = 180/pi;
    final constant Real c = 299792458, h = 6.62607015e-34, q = 1.602176634e-19;
    final constant Real k = 1.380649e-23, N_A = 6.02214076e23;
    final constant Real F = N_A*q, R = N_A*k, sigma = 2*pi^5*k^4/(15*c^2*h^3);
    final constant Real G = 6.67430e-11, mu_0 = 1.25663706212e-6, epsilon_0 = 1/(mu_0*c^2);
    final constant Real g_n = 9.80665, T_zero = -273.15;";

const ELEMENTARY: [&str; 13] = [
    "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "exp", "log", "log10",
    "atan2",
];

const INVERSE_HYPERBOLIC: &str = "
    function asinh
      input Real u;
      output Real y = if u < 0 then -log(sqrt(u^2 + 1) - u) else log(sqrt(u^2 + 1) + u);
    end asinh;
    function acosh
      input Real u;
      output Real y = log(u + sqrt((u - 1)*(u + 1)));
    end acosh;";

const PRINT: &str = r#"
      impure function print
        input String string = "";
        input String fileName = "";
        external "C" ModelicaInternal_print(string, fileName);
      end print;"#;

const LOAD_RESOURCE: &str = r#"
    function loadResource
      input String uri;
      output String fileReference;
      external "C" fileReference = ModelicaInternal_fullPathName(uri);
    end loadResource;"#;

/// The text of one of the [`PACKAGES`].
pub(super) fn source(name: &str) -> SourceFile {
    let package = |name: &str, body: &str| format!("\npackage {name}{body}\nend {name};");
    let machine = format!(
        "\n    final constant Real eps = {:e}, small = {:e}, inf = {:e};\
         \n    final constant Integer Integer_inf = {};",
        f64::EPSILON,
        f64::MIN_POSITIVE,
        f64::MAX,
        i32::MAX
    );
    let parts = if name == PACKAGES[0] {
        let types = units::declarations();
        vec![
            package("Constants", &(machine + CONSTANTS)),
            package("Math", &(ELEMENTARY.map(elementary).concat() + INVERSE_HYPERBOLIC)),
            package("Units", &package("SI", &types)),
            package("SIunits", &types),
            package("Utilities", &package("Streams", PRINT)),
        ]
    } else {
        vec![package("Machine", &machine), package("ExternalReferences", LOAD_RESOURCE)]
    };
    SourceFile::new(format!("<built-in {name}>"), package(name, &parts.concat()))
}

fn elementary(name: &str) -> String {
    let inputs = if name == "atan2" { "u1, u2" } else { "u" };
    format!(
        "\n    function {name} input Real {inputs}; output Real y; \
         external \"builtin\" y = {name}({inputs}); end {name};"
    )
}
