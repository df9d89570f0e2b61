//! What plots show. The page's behaviour in a browser is tested with the Python package.

use saltus_core::Variable;
use saltus_observers::{Plot, View};

use crate::models::{Formula, Saw};
use crate::{record, written};

fn svg(model: Formula, interval: f64, plot: impl FnOnce(Plot) -> Plot) -> String {
    written("plot.svg", |path| {
        record(model, View::timed(interval).to(plot(Plot::file(path))), 1.0).unwrap();
    })
}

/// The heights of the points of each curve, in pixels from the top.
fn curves(svg: &str) -> Vec<Vec<f64>> {
    let lists = svg.lines().filter_map(|line| line.split_once("points=\"")?.1.strip_suffix("\"/>"));
    let height = |point: &str| point.split_once(',').unwrap().1.parse().unwrap();
    let lines = lists.map(|list| list.split(' ').map(height).collect::<Vec<_>>());
    lines.filter(|heights| heights.len() > 2).collect()
}

fn extent(heights: &[f64]) -> f64 {
    heights.iter().copied().fold(0.0, f64::max) - heights.iter().copied().fold(f64::MAX, f64::min)
}

#[test]
fn one_sample_in_a_million_keeps_its_spike_in_a_small_file() {
    let spike = |now, _| if now == 0.123457 { 1.0 } else { 0.0 };
    let svg = svg(Formula(vec![Variable::new("x")], spike), 1e-6, |plot| plot);
    assert!(extent(&curves(&svg)[0]) > 300.0);
    assert!(svg.len() < 200_000);
}

#[test]
fn variables_of_very_different_size_all_stay_readable() {
    let names = ["large", "tiny", "also large", "ripple"].map(Variable::new).into();
    let value = |now: f64, k: usize| [1e9 * now, 1e-15 * now, 5e8 * now, 1e9 + now][k];
    let svg = svg(Formula(names, value), 0.01, |plot| plot);
    assert_eq!(curves(&svg).iter().filter(|heights| extent(heights) > 60.0).count(), 4);
    assert_eq!(svg.matches("rotate(-90)").count(), 3, "the two large ones share an axis");
}

#[test]
fn large_arrays_are_heat_maps_unless_told_otherwise() {
    let model = || Formula(vec![Variable::new("u").dimensions([20])], |now, k| now + k as f64);
    let heat = svg(model(), 0.1, |plot| plot);
    assert!(heat.contains("<image") && heat.contains(">index of u<"));
    assert_eq!(curves(&svg(model(), 0.1, |plot| plot.heat_maps(false))).len(), 20);
}

#[test]
fn users_text_stays_text() {
    let nasty = "</script><b>&\u{1}";
    for name in ["plot.svg", "plot.html"] {
        let text = written(name, |path| {
            let model = Formula(vec![Variable::new(nasty).description(nasty)], |now, _| now);
            record(model, View::timed(0.5).to(Plot::file(path).title(nasty)), 1.0).unwrap();
        });
        assert!(text.contains("&lt;/script&gt;&lt;b&gt;&amp;"));
        assert!(!text.contains("<b>") && !text.contains('\u{1}'));
    }
}

#[test]
fn any_values_can_be_drawn_in_every_kind_of_plot() {
    let values: [fn(f64, usize) -> f64; 6] = [
        |_, _| 0.0,
        |_, _| f64::NAN,
        |now, _| 1.0 / (now - 0.5),
        |now, _| if now < 0.5 { f64::MIN } else { f64::MAX },
        |now, _| 5e-324 * (4.0 * now),
        |now, _| 1.0 + f64::EPSILON * now,
    ];
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    for (value, stop) in values.into_iter().zip([0.0, 1.0, 1.0, 1.0, 1.0, 1.0]) {
        let arrays =
            [("u", vec![11]), ("m", vec![4, 3])].map(|(n, d)| Variable::new(n).dimensions(d));
        let model = Formula([&[Variable::new("x")], &arrays[..]].concat(), value);
        let phase = Plot::file(path("phase.svg")).phase("x", "u[1]");
        let view = View::timed(0.25).to_file(path("a.svg")).to_file(path("a.html")).to(phase);
        record(model, view, stop).unwrap();
        for name in ["a.svg", "phase.svg"] {
            let svg = std::fs::read_to_string(path(name)).unwrap();
            let mut drawn = svg.lines().filter(|line| !line.starts_with("<image"));
            assert_eq!(drawn.find(|line| line.contains("NaN") || line.contains("inf")), None);
        }
    }
}

#[test]
fn a_png_shows_the_curve_after_a_failure_too() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("saw.png");
    record(Saw::failing_at(2.5), View::events().variables(["x"]).to_file(&path), 9.0).unwrap_err();
    let picture = tiny_skia::Pixmap::decode_png(&std::fs::read(path).unwrap()).unwrap();
    let is_blue = |x, y| {
        picture
            .pixel(x, y)
            .is_some_and(|it| [it.red(), it.green(), it.blue()] == [0x1f, 0x6f, 0xc5])
    };
    // The lowest blue pixel of each column, which leaves out the legend above the chart.
    let lowest =
        |x| (0..picture.height()).rev().find(|&y| is_blue(x, y)).map(|y| [x, y].map(f64::from));
    let curve: Vec<[f64; 2]> = (0..picture.width()).filter_map(lowest).collect();
    let ([left, foot], [right, _]) = (curve[0], curve[curve.len() - 1]);
    let height = |time: f64| {
        foot - curve.iter().find(|[x, _]| *x >= left + time / 2.5 * (right - left)).unwrap()[1]
    };
    let unit = 2.0 * height(0.5);
    assert!(unit > 600.0, "the curve is {unit} pixels high");
    for time in [0.25, 0.75, 1.25, 1.9, 2.4] {
        assert!((height(time) / unit - time.fract()).abs() < 0.02, "at {time}");
    }
}

#[test]
fn a_phase_plot_needs_recorded_variables() {
    let view = View::events().to(Plot::file("unwritten.svg").phase("x", "teth"));
    let error = record(Saw::default(), view, 1.0).unwrap_err();
    assert!(error.message.ends_with("did you mean `teeth`?"), "{error}");
}

#[test]
fn no_two_curves_share_a_colour() {
    let model = Formula(vec![Variable::new("u").dimensions([40])], |now, k| 40.0 * now + k as f64);
    let svg = svg(model, 0.1, |plot| plot.heat_maps(false));
    let curves = svg.lines().filter(|line| line.contains("stroke-width=\"1.75\""));
    let colours: std::collections::HashSet<_> = curves.map(|line| line.split('"').nth(1)).collect();
    assert_eq!(colours.len(), 40);
}

#[test]
fn units_label_the_axes_and_keep_curves_apart() {
    let variables = vec![
        Variable::new("h").unit("m").description("height"),
        Variable::new("v").unit("m/s"),
        Variable::new("T").unit("K").description("temperature").dimensions([20]),
    ];
    let timed = svg(Formula(variables.clone(), |now, _| now), 0.1, |plot| plot);
    for label in [">h [m]<", ">h: height<", ">v [m/s]<", ">T: temperature [K]<"] {
        assert!(timed.contains(label), "{label}");
    }
    let phase = svg(Formula(variables, |now, _| now), 0.1, |plot| plot.phase("h", "v"));
    assert!(phase.contains(">h: height [m]<"));
}

#[test]
fn a_phase_plot_shows_its_start_and_its_direction() {
    let leftward = Formula(["x", "y"].map(Variable::new).into(), |now, k| [-now, 0.0][k]);
    let svg = svg(leftward, 0.5, |plot| plot.phase("x", "y"));
    let first_numbers = |line: &str| -> Vec<f64> {
        line.split('"').nth(1).unwrap().split([' ', ',']).map(|it| it.parse().unwrap()).collect()
    };
    let arrows: Vec<_> =
        svg.lines().filter(|line| line.starts_with("<polygon")).map(first_numbers).collect();
    assert!(!arrows.is_empty() && arrows.iter().all(|corners| corners[0] < corners[2]));
    let start = first_numbers(svg.lines().rfind(|line| line.starts_with("<circle")).unwrap())[0];
    assert!(svg.contains(">start<") && arrows.iter().all(|corners| corners[0] < start));
}
