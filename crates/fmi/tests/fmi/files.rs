//! Archives, descriptions and values that are wrong.

use saltus_core::Simulation;
use saltus_diagnostics::ErrorKind;
use saltus_fmi::{Error, Fmu};
use saltus_fmus::{Parts, ball, decays, tank};

use crate::{VERSIONS, assert_has, read};

#[track_caller]
fn refusal(bytes: Vec<u8>) -> Error {
    Fmu::from_bytes("test.fmu", bytes).and_then(|fmu| fmu.model_exchange()).unwrap_err()
}

fn with_files(change: impl FnOnce(&mut Vec<(String, Vec<u8>)>)) -> Parts {
    let mut parts = tank(3);
    change(&mut parts.files);
    parts
}

/// Makes the directory of an archive state a size for each file below `resources`.
fn with_stated_size(mut zip: Vec<u8>, size: u32) -> Vec<u8> {
    for at in 0..zip.len() - 55 {
        if zip[at..].starts_with(b"PK\x01\x02") && zip[at + 46..].starts_with(b"resources") {
            zip[at + 24..at + 28].copy_from_slice(&size.to_le_bytes());
        }
    }
    zip
}

#[test]
fn a_broken_archive_is_refused() {
    let whole = tank(2).zip();
    for bytes in [Vec::new(), b"model m end m;".to_vec(), whole[..whole.len() / 2].to_vec()] {
        assert_has(refusal(bytes), "test.fmu: an FMU is a ZIP archive");
    }
}

#[test]
fn no_path_may_lead_out_of_the_archive() {
    for path in ["../out", "resources/../../out", "/out", "resources\\..\\..\\out", "C:/out"] {
        let parts = with_files(|files| files.push((path.to_owned(), Vec::new())));
        assert_has(refusal(parts.zip()), "leads out of the archive");
    }
}

#[test]
fn an_archive_is_held_to_the_limit_and_to_the_sizes_that_it_states() {
    let parts = with_files(|files| files.push(("resources/more".to_owned(), vec![0; 1000])));
    let error = refusal(with_stated_size(parts.zip(), 3 << 30));
    assert_eq!(error.kind(), ErrorKind::Limit);
    assert_has(error, "limit of 4 GiB");

    let fmu = Fmu::from_bytes("test.fmu", with_stated_size(parts.zip(), 2)).unwrap();
    let error = Simulation::new(fmu.co_simulation().unwrap()).run(1.0).unwrap_err();
    assert_has(error, "cannot unpack \"resources/more\"");
}

#[test]
fn a_missing_platform_names_those_that_there_are() {
    let foreign = with_files(|files| files[0].0 = "binaries/sparc-solaris/fmu.so".to_owned());
    assert_has(refusal(foreign.zip()), "it was exported for sparc-solaris");
    assert_has(refusal(with_files(Vec::clear).zip()), "no binaries at all");
    assert_has(refusal(tank(3).replace("\"fmu\"", "\"../other\"").zip()), "its folder lacks");
}

#[test]
fn a_binary_that_does_not_fit_fails_only_when_it_is_run() {
    let start = |parts| Simulation::new(read(&parts, &[]).co_simulation().unwrap()).run(1.0);
    assert_has(
        start(with_files(|files| files[0].1.truncate(10))).unwrap_err(),
        "cannot load the binary",
    );
    let stranger = tank(2).replace("guid=\"tank", "guid=\"other");
    assert_has(start(stranger).unwrap_err(), "`fmi2Instantiate` failed");
}

#[test]
fn an_instance_has_a_name_its_very_token_and_a_folder_of_resources() {
    for version in VERSIONS {
        let mut parts = tank(version).replace("Name=\"tank", "Name=\" ").quirk("bare ");
        parts.files.truncate(1);
        let mut sim = Simulation::new(read(&parts, &[]).co_simulation().unwrap());
        assert_eq!(sim.run(1.0).unwrap().steps, 4);
    }
}

#[test]
fn a_broken_description_is_refused_at_its_place() {
    let nested = "<a>".repeat(100_000);
    for (old, new, words, line) in [
        ("</ModelVariables>", "", "not well-formed XML", 17),
        ("\"3.0\"", "\"1.0\"", "FMI 1.0 is not supported", 2),
        ("modelName", "name", "needs the attribute `modelName`", 2),
        ("start=\"5\"", "start=\"5,0\"", "no valid `start`", 7),
        ("name=\"v\"", "name=\"h\"", "two variables are named `h`", 8),
        ("derivative=\"2\"", "derivative=\"99\"", "refers to no variable", 10),
        ("derivative=\"2\"", "derivative=\"1\"", "has two derivatives", 10),
        ("Int32", "Clock", "clocks are not supported", 13),
        ("<ModelStructure>", &nested, "nest more than 100 deep", 16),
    ] {
        let error = refusal(ball(3).replace(old, new).zip());
        assert_has(&error, words);
        assert_has(&error, &format!("test.fmu/modelDescription.xml:{line}:"));
    }
    let huge = decays().replace("start=\"2\" max", "start=\"1e12\" max");
    assert_eq!(refusal(huge.zip()).kind(), ErrorKind::Limit);
}

#[test]
fn a_value_must_suit_its_variable() {
    for version in VERSIONS {
        for (name, value, words) in [
            ("G", 1.0, "did you mean `g`?"),
            ("e", 1.5, "must be at most 1"),
            ("last", 2.5, "must be a whole number"),
            ("der(h)", 1.0, "cannot be set"),
            ("h[2]", 1.0, "there is no element `h[2]`"),
        ] {
            assert_has(read(&ball(version), &[]).set(name, value).unwrap_err(), words);
        }
    }
    assert_has(read(&tank(2), &[]).set("label", 1.0).unwrap_err(), "must be a text");
    assert_has(read(&decays(), &[]).set("x[3]", 1.0).unwrap_err(), "its sizes are [2]");
}

#[test]
fn parameters_have_their_values() {
    let values = read(&decays(), &[("n", 3.0), ("rates[2]", 5.0)]).parameter_values().unwrap();
    let exact = [("n", 3.0), ("rates[1]", 1.0), ("rates[2]", 5.0), ("rates[3]", 1.0)];
    assert_eq!(values, exact.map(|(name, value)| (name.to_owned(), value)));
}
