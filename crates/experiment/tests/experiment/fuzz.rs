//! A seeded mutation fuzzer for the readers. Whatever it makes must be refused, or run to its end.
//!
//! As a test it makes a fixed few hundred inputs. With `FUZZ_SECONDS` set, it goes on for that long,
//! from the seed `FUZZ_SEED`.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use saltus_core::{Observer, Outcome, Probe, Transition, Watch};
use saltus_experiment::{Error, Loader, Settings, Status, Study, Sweep};

use crate::common::*;

const ROUNDS: u64 = 300;
const PATIENCE: Duration = Duration::from_secs(20);

/// A valid run with a tiny step or a far end is long, and rightly so. It is cut after this many
/// transitions or, if it only records, after this long.
const TRANSITIONS: u64 = 200_000;
const RECORDING: Duration = Duration::from_secs(3);

const WORDS: &str = "0 1 -1 2 0.5 1e308 -1e308 1e-320 nan inf -inf 4294967296 9223372036854775807 true \
    \"\" '' [] {} [[ ]] . , ; = \" ' < > /> & &#0; # \n \t é \u{feff} − 1,234 1.234 .. / [1] [0] [1,1] \
    X Y u x p perturb Prey Field time method qss1 euler auto <set> <map/> <null/> sep=";

struct Mutator(u64);

impl Mutator {
    fn below(&mut self, bound: usize) -> usize {
        self.0 =
            self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % bound.max(1)
    }

    /// Most changes keep to lines, values and words, so that many inputs get past the syntax.
    fn mutate(&mut self, text: &str) -> String {
        let is_word = |c: char| c.is_alphanumeric() || "._-".contains(c);
        let mut pieces: Vec<&str> = match self.below(8) {
            0 => text.split_inclusive(|_| true).collect(),
            1..=3 => text.split_inclusive('\n').collect(),
            _ => text
                .split_inclusive(|c| !is_word(c))
                .flat_map(|piece| {
                    let (word, rest) =
                        piece.split_at(piece.trim_end_matches(|c| !is_word(c)).len());
                    [word, rest]
                })
                .filter(|piece| !piece.is_empty())
                .collect(),
        };
        pieces.push("");
        let is_number = |piece: &str| piece.parse::<f64>().is_ok();
        let (mut at, other) = (self.below(pieces.len()), self.below(pieces.len()));
        let words: Vec<&str> = WORDS.split(' ').collect();
        match self.below(10) {
            0 => drop(pieces.remove(at)),
            1 => pieces.insert(at, pieces[other]),
            2 => pieces.swap(at, other),
            3 => pieces.insert(at, words[self.below(words.len())]),
            4 => pieces[at] = words[self.below(words.len())],
            5 | 6 => {
                let is_name = |piece: &&str| piece.starts_with(char::is_alphabetic);
                let [at, other] = [at, other]
                    .map(|from| from + pieces[from..].iter().position(is_name).unwrap_or(0));
                pieces[at] = pieces[other];
            }
            _ => {
                at += pieces[at..].iter().position(|piece| is_number(piece)).unwrap_or(0);
                pieces[at] = words[self.below(13)];
            }
        }
        pieces.concat()
    }
}

struct Budget(u64);

impl Observer for Budget {
    fn watch(&self) -> Watch {
        Watch::Transitions
    }

    fn after(&mut self, _: f64, _: &Transition<'_>, probe: &Probe<'_>) -> Outcome {
        self.0 += 1;
        if self.0 == TRANSITIONS {
            probe.terminate("too long");
        }
        Ok(())
    }
}

/// Runs a study, and says whether it came to its end or to a failure without being cut.
fn exercise(study: &Study) -> Result<bool, Error> {
    let settings = Settings::default();
    if let Some(sweep) = study.sweep() {
        let _ = study.plan(sweep, &settings).map(|plan| plan.levels(plan.len() - 1));
    }
    let mut run = study.prepare(&settings)?;
    run.observe(Budget(0));
    let times = run.start_time()..=run.stop_time();
    let (control, (running, ended)) = (run.control(), channel::<()>());
    std::thread::spawn(move || ended.recv_timeout(RECORDING).map_err(|_| control.interrupt()));
    let mut report = run.execute()?;
    drop(running);

    assert!(times.contains(&report.time()), "it ended at {}", report.time());
    assert_eq!(report.status() == Status::Failed, report.error().is_some());
    let mut count = 0;
    report.final_values(|_, _, _| {
        count += 1;
        std::ops::ControlFlow::Continue(())
    });
    assert_eq!(count, report.final_count());
    for (name, table) in report.take_tables() {
        assert!(table.times().is_sorted(), "the times of `{name}` go back");
        let mut values = table.columns().flat_map(|(_, values)| values);
        assert!(values.all(|value| value.is_finite()) || !report.warnings().is_empty());
    }
    Ok(matches!(report.status(), Status::Finished | Status::Failed))
}

fn fuzz(seeds: Vec<String>, target: fn(Loader, &str) -> Result<bool, Error>) {
    let setting = |name| std::env::var(name).ok().map(|text| text.parse::<u64>().unwrap());
    let end = setting("FUZZ_SECONDS").map(|seconds| Instant::now() + Duration::from_secs(seconds));
    let folder = tempfile::tempdir().unwrap();
    let loader = loader().output_folder(folder.path());
    let ((inputs, received), (results, answers)) = (channel::<String>(), channel());
    std::thread::spawn(move || {
        for input in received {
            let outcome = catch_unwind(AssertUnwindSafe(|| {
                target(loader.clone(), &input).map_err(|error| error.to_string())
            }));
            results.send(outcome.ok()).unwrap();
        }
    });
    let (mut mutator, mut pool) = (Mutator(setting("FUZZ_SEED").unwrap_or(1)), seeds.clone());
    let (mut rounds, mut accepted, mut cut) = (0, 0, 0);
    while end.map_or(rounds < ROUNDS, |end| Instant::now() < end) {
        let from = if mutator.below(4) == 0 { &seeds } else { &pool };
        let parent = from[mutator.below(from.len())].clone();
        let input = (0..=mutator.below(2)).fold(parent, |text, _| mutator.mutate(&text));
        inputs.send(input.clone()).unwrap();
        match answers.recv_timeout(PATIENCE) {
            Ok(Some(Ok(false))) => cut += 1,
            Ok(Some(Ok(true))) => {
                // An input that runs is a parent of later ones.
                accepted += 1;
                pool.push(input);
                if pool.len() > 500 {
                    pool.swap_remove(mutator.below(500));
                }
            }
            Ok(Some(Err(_))) => {}
            Err(RecvTimeoutError::Timeout) => panic!("no answer for:\n{input}"),
            Ok(None) | Err(_) => panic!("a panic for:\n{input}"),
        }
        rounds += 1;
    }
    println!("{rounds} inputs, of which {accepted} ran to their end and {cut} were cut");
    assert!(accepted > 4 * cut && accepted < rounds);
}

#[test]
fn experiments() {
    let seeds = vec![
        crate::stock::LINE.to_owned(),
        crate::stock::SHOP.replace("delay = 2", "delay = 'erlang(2, 1.5)'"),
        crate::format::EVERYTHING.to_owned(),
        crate::format::EVERYTHING.replace("\"rk4\"", "\"rk45\"").replace("\"qss2\"", "\"rk45\""),
    ];
    fuzz(seeds, |loader, text| exercise(&loader.parse(library().join("fuzz.toml"), text)?));
}

#[test]
fn vpz_files() {
    fuzz(crate::vle::samples().into(), |loader, text| exercise(&loader.parse("fuzz.vpz", text)?));
}

#[test]
fn csv_files() {
    const FED: &str = "connections = [{ from = 'Data.k', to = 'Tank.u' }]
        models = { Data.series = 'data.csv', Tank.file = 'tank.mo' }";
    let seeds = [
        "x,k\n0,1.5\n0.25,-2e3\n0.25,4\n1,NA\n",
        "A title; 2024\n\nx;k;\n0;1,5;\n0,5;\"1.234,5\";\n",
        "sep=\t\n# note\ntime\tk\tmethod\n0\t1\trk4\n1\t2\t\"a \"\"b\"\"\"\n",
    ];
    fuzz(seeds.map(String::from).into(), |loader, text| {
        let loader = loader.file("data.csv", text);
        let _ = loader.read("decay.mo")?.plan(&Sweep::new().csv("data.csv"), &Settings::default());
        exercise(&loader.parse("fuzz.toml", FED)?)
    });
}
