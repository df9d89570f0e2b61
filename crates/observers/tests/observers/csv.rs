//! The text of CSV files.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use saltus_core::{Coupled, Simulation, Variable};
use saltus_observers::{Column, Csv, Row, Sink, View, VleLayout};

use crate::models::{Formula, Saw};
use crate::{record, written};

#[test]
fn a_file_has_a_header_and_whole_numbers_have_no_point() {
    let text = written("saw.CSV", |path| {
        record(Saw::default(), View::timed(0.75).to_file(path), 1.5).unwrap();
    });
    assert_eq!(text, "time,x,teeth\n0.0,0.0,0\n0.75,0.75,0\n1.5,0.5,1\n");
}

#[test]
fn names_stay_text_in_a_spreadsheet() {
    let names = ["=1+1", "+a", "-b", " @c", "u[1,2]", "say \"hi\"", "a&b"];
    let model = Formula(names.map(Variable::new).into(), |_, _| -1.0);
    let text = written("names.csv", |path| {
        record(model, View::finish().to_file(path), 0.0).unwrap();
    });
    let header = r#"time,"'=1+1","'+a","'-b","' @c","u[1,2]","say ""hi""",a&b"#;
    assert_eq!(text, format!("{header}\n0.0{}\n", ",-1.0".repeat(7)));
}

#[test]
fn vle_layouts_name_the_parents_and_write_na() {
    let file = |layout| {
        let mut bio = Coupled::new("Bio");
        bio.add("ladybird", Formula(vec![Variable::new("Y")], |_, _| f64::NAN));
        let mut top = Coupled::new("Top model");
        top.add("Prey", Formula(vec![Variable::new("X")], |now, _| now + 0.5));
        top.add("Bio", bio);
        written("exp_view", |path| {
            record(top, View::timed(1.0).to(Csv::file(path).vle(layout, "Top model")), 1.0)
                .unwrap();
        })
    };
    let csv = "time;\"Top model:Prey.X\";\"Top model,Bio:ladybird.Y\"\n0;0.5;NA\n1;1.5;NA\n";
    assert_eq!(file(VleLayout::Csv), csv);
    assert_eq!(file(VleLayout::Text), csv.replace(';', "\t").replace("time", "#\"time\""));
}

#[test]
fn a_row_allocates_nothing_once_the_buffer_has_its_size() {
    let mut sim = Simulation::new(Saw::default());
    sim.observe(View::timed(0.01).with_events().to(Csv::stream(std::io::sink())));
    sim.run_until(100.0).unwrap();
    let allocations = allocation_counter::measure(|| assert!(sim.run_until(1000.0).is_ok()));
    assert_eq!(allocations.count_total, 0);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 32, rng_seed: RngSeed::Fixed(2), ..ProptestConfig::default() })]

    #[test]
    fn every_number_reads_back_the_same(bits in prop::collection::vec(any::<u64>(), 5000)) {
        let special = [0.0, -0.0, 5e-324, f64::MAX, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];
        let values: Vec<_> = bits.into_iter().map(f64::from_bits).chain(special).collect();
        let text = written("numbers.csv", |path| {
            let mut csv = Csv::file(path);
            csv.start(&[Column::new("x")]).unwrap();
            values.iter().for_each(|&value| csv.row(Row::new(0.0, &[value])).unwrap());
            csv.finish().unwrap();
        });
        prop_assert_eq!(text.lines().count(), values.len() + 1);
        for (line, value) in text.lines().skip(1).zip(values) {
            let read: f64 = line.strip_prefix("0.0,").unwrap().parse().unwrap();
            prop_assert!(read.to_bits() == value.to_bits() || read.is_nan() && value.is_nan());
        }
    }
}
