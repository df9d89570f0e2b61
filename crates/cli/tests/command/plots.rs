//! What the plots of runs and sweeps show.

use crate::{Folder, assert_has};

/// The coordinates of the points in each element of this kind that has more than a rule has.
fn shapes(svg: &str, tag: &str) -> Vec<Vec<[f64; 2]>> {
    let point = |text: &str| {
        text.split_once(',').map(|(x, y)| [x, y].map(|it| it.parse().unwrap())).unwrap()
    };
    let lists = svg
        .lines()
        .filter(|line| line.starts_with(tag))
        .filter_map(|line| line.split("points=\"").nth(1)?.split('"').next());
    lists
        .map(|list| list.split(' ').map(point).collect::<Vec<_>>())
        .filter(|points| points.len() > 2)
        .collect()
}

/// The value at a height of the only chart, by the labels of its axis.
fn value_at(svg: &str, height: f64) -> f64 {
    let tick = |line: &str| {
        let value: f64 =
            line.split('>').nth(1)?.split('<').next()?.replace('−', "-").parse().ok()?;
        Some((line.split('"').nth(3)?.parse::<f64>().ok()? - 4.0, value))
    };
    let ticks: Vec<_> =
        svg.lines().filter(|line| line.contains("\"end\"")).filter_map(tick).collect();
    let ((y0, low), (y1, high)) = (ticks[0], ticks[ticks.len() - 1]);
    low + (height - y0) / (y1 - y0) * (high - low)
}

/// x = exp(-t) - exp(-2t) has its peak of 1/4 at t = ln 2, well within the first interval of 2.5.
#[test]
fn a_peak_between_two_intervals_is_drawn() {
    let folder =
        Folder::new().with_model("Real x, y(start = 1); equation der(y) = -y; der(x) = y - 2*x;");
    for method in ["rk45", "rosenbrock", "taylor", "liqss2 --rtol 1e-4 --atol 1e-6"] {
        folder.expect(0, &format!("run m.mo --stop 1e4 --vars x --plot a.svg --method {method}"));
        let svg = folder.read("a.svg");
        let top =
            shapes(&svg, "<polyline")[0].iter().map(|point| point[1]).fold(f64::MAX, f64::min);
        assert!((value_at(&svg, top) - 0.25).abs() < 0.0025, "{method}: {}", value_at(&svg, top));
    }
}

#[test]
fn a_power_law_is_straight_on_logarithmic_axes() {
    let folder = Folder::new().with_model("Real x; equation der(x) = 2*time;");
    folder.expect(0, "run m.mo --stop 1e3 --every 0.1 --plot a.svg --log-x --log-y");
    let svg = folder.read("a.svg");
    let curve = &shapes(&svg, "<polyline")[0];
    let ([x0, y0], [x1, y1]) = (curve[0], curve[curve.len() - 1]);
    assert!(curve.iter().all(|[x, y]| (y0 + (x - x0) / (x1 - x0) * (y1 - y0) - y).abs() < 0.3));
    assert_has(&svg, ">10⁻¹<");
    assert_has(&svg, ">10⁶<");
}

#[test]
fn a_sweep_draws_a_response_curve_for_each_other_level() {
    let folder = Folder::new().with_model("parameter Real a = 1, b = 1; Real x = a*b;");
    folder.expect(0, "sweep m.mo --vary b=1,2 --vary a=3,1,2 --plot a.svg");
    let svg = folder.read("a.svg");
    let values = |curve: &Vec<[f64; 2]>| {
        curve.iter().map(|point| (10.0 * value_at(&svg, point[1])).round()).collect::<Vec<_>>()
    };
    assert_eq!(
        shapes(&svg, "<polyline").iter().map(values).collect::<Vec<_>>(),
        [[10.0, 20.0, 30.0], [20.0, 40.0, 60.0]]
    );
    assert_has(&svg, ">b = 2<");
}

/// The mean of 100 uniform numbers has a confidence interval of about 1.98/sqrt(1200) on each side.
#[test]
fn replications_are_a_band() {
    let folder = Folder::new().with_model(
        "import math; parameter Real a = 0; discrete Real r; Real x = a + r; initial algorithm r := rand(1);",
    );
    for flags in ["--vary a=0,0.5", "--every 0.5", ""] {
        folder.expect(0, &format!("sweep m.mo --replications 100 --vars x --plot a.svg {flags}"));
        let svg = folder.read("a.svg");
        let band = &shapes(&svg, "<polygon")[0];
        let [low, high] = [band[0], band[band.len() - 1]].map(|point| value_at(&svg, point[1]));
        assert!((high - low - 0.114).abs() < 0.02, "{flags}: {low} to {high}");
    }
}
