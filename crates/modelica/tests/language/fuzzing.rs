//! A seeded mutation fuzzer over parsing, lowering and building.
//!
//! `SALTUS_FUZZ=FIRST..LAST cargo test -p saltus-modelica fuzzing` tries those seeds. Each input is
//! then kept in `target/tmp/fuzzed.mo` while it is tried, in case it hangs or overflows the stack.

use std::path::Path;
use std::time::{Duration, Instant};
use std::{env, fs, panic};

use saltus_diagnostics::{Decoded, decode};
use saltus_modelica::{Options, Source};

const PATIENCE: Duration = Duration::from_secs(10);

const WORDS: &str = "( ) [ ] { } , ; : := = + - * / ^ .* < >= == <> and or not if then else elseif end \
    for in loop when elsewhen while break return equation algorithm initial function input output \
    constant parameter discrete Real Integer Boolean each start fixed nominal \" ' /* // é \\";

const NUMBERS: &str =
    "0 1 2 3 17 (-1) 0.5 1e-320 1e308 1e9 2^53 (0/0) (1/0) true time end N i {1,2} (1:0) (1:20)";

/// What an expression `$` is put into.
const FORMS: &str = "der($) pre($) edge($) noEvent($) sum($) min($) size($,1) fill($,3) floor($) \
    mod($,2) sample($,1) sign($) rand($) transpose($) {$,$} [$,$;$,$] ($:3) ($*$) ($^$) ($>0) (-$) \
    $[1] $[:] $[2:end] $[$] (if~time>1~then~$~else~0) (if~$~then~1~else~2) sum($~for~i~in~1:20) \
    {$~for~i~in~1:3} sum($*j~for~j~in~1:i) initial() ($,$)";

/// What a line `$` is put into.
const BLOCKS: &str = "for~i~in~1:3~loop~$~end~for; if~time>1~then~$~end~if; when~time>1~then~$~end~when; \
    if~time>1~then~$~else~$~end~if; while~true~loop~$~end~while; algorithm~$ equation~$ \
    initial~equation~$ initial~algorithm~$ discrete~$ parameter~$ constant~$ input~$";

/// Steele, Lea and Flood's SplitMix64.
struct Random(u64);

impl Random {
    fn below(&mut self, count: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        ((mixed ^ (mixed >> 31)) % count.max(1) as u64) as usize
    }

    fn pick<'a>(&mut self, items: impl Iterator<Item = &'a str>) -> &'a str {
        let items: Vec<_> = items.collect();
        items.get(self.below(items.len())).copied().unwrap_or("")
    }

    fn fill(&mut self, templates: &str, inner: &str) -> String {
        self.pick(templates.split(' ')).replace('~', " ").replace('$', inner)
    }
}

fn corpus() -> Vec<String> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let read = |folder| {
        let mut paths: Vec<_> =
            fs::read_dir(root.join(folder)).unwrap().map(|e| e.unwrap().path()).collect();
        paths.sort();
        paths.into_iter().map(|path| {
            fs::read_to_string(path).unwrap().replace("10000", "30").replace("20001", "30")
        })
    };
    // The models that test the language have the most to mutate, so they are drawn more often.
    let others = ["examples/models/events", "examples/models/papers", "examples/models/bench"];
    ["examples/models/language"; 8].into_iter().chain(others).flat_map(read).collect()
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !(c.is_alphanumeric() || c == '_' || c == '.'))
        .filter(|word| !word.is_empty())
}

/// The names and numbers in `text`. Most mutations keep the grammar, to get past the parser.
fn operands(text: &str) -> impl Iterator<Item = &str> {
    let body = text.split_once('\n').map_or(text, |(_, body)| body);
    words(body).filter(|word| word.len() < 2 || !WORDS.contains(&format!(" {word} ")))
}

fn mutate(text: &str, other: &str, random: &mut Random) -> String {
    let (operand, line) = (random.pick(operands(text)), random.pick(text.lines()));
    let (old, new) = match random.below(16) {
        0..3 => (operand, random.pick(operands(text)).to_owned()),
        3..6 => (operand, random.fill(NUMBERS, "")),
        6..11 => (operand, random.fill(FORMS, operand)),
        11 => (random.pick(words(text)), random.fill(WORDS, "")),
        12 => (line, random.fill(BLOCKS, line)),
        13 => (line, String::new()),
        14 => (line, format!("{line}\n{}", random.pick(text.lines()))),
        _ => (line, format!("{line}\n{}", random.pick(other.lines()))),
    };
    let start = if old.is_empty() { 0 } else { old.as_ptr().addr() - text.as_ptr().addr() };
    [&text[..start], &new, &text[start + old.len()..]].concat()
}

fn input(seed: u64, corpus: &[String]) -> Vec<u8> {
    let mut random = Random(seed);
    let [text, other] = [(); 2].map(|()| random.pick(corpus.iter().map(String::as_str)));
    let mut bytes = (0..=random.below(3))
        .fold(text.to_owned(), |text, _| mutate(&text, other, &mut random))
        .into_bytes();
    let position = random.below(bytes.len());
    match random.below(40) {
        0 => bytes.truncate(position),
        1 => bytes.insert(position, random.below(256) as u8),
        2 => bytes = [&[0xFF, 0xFE], &bytes[..]].concat(),
        _ => {}
    }
    bytes
}

/// Whether the bytes make a model. An error must be printable.
fn is_model(bytes: &[u8]) -> bool {
    let Ok(Decoded { text, .. }) = decode(bytes) else { return false };
    let lowered =
        Source::parse("fuzzed.mo", &text).and_then(|source| source.lower(&Options::default()));
    lowered.map_err(|error| assert!(error.to_string().contains("fuzzed.mo"))).is_ok()
}

#[test]
fn no_input_panics_or_hangs() {
    let asked = env::var("SALTUS_FUZZ").ok();
    let (first, last) =
        asked.as_deref().unwrap_or("0..3000").split_once("..").expect("FIRST..LAST");
    let (corpus, folder) = (corpus(), Path::new(env!("CARGO_TARGET_TMPDIR")));
    let (mut models, mut findings) = (0, Vec::new());
    for seed in first.parse().unwrap()..last.parse().unwrap() {
        let bytes = input(seed, &corpus);
        if asked.is_some() {
            fs::write(folder.join("fuzzed.mo"), &bytes).unwrap();
        }
        let began = Instant::now();
        match panic::catch_unwind(|| is_model(&bytes)) {
            Ok(is_model) if asked.is_none() || began.elapsed() < PATIENCE => {
                models += u32::from(is_model)
            }
            _ => {
                findings.push(folder.join(format!("finding-{seed}.mo")));
                fs::write(findings.last().unwrap(), &bytes).unwrap();
            }
        }
    }
    println!("{models} inputs were models");
    assert!(findings.is_empty(), "{findings:?}");
    assert!(models > 0, "no mutant got as far as a model");
}
