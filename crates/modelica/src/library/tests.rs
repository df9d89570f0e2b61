//! Finding classes in files and folders.

use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::Library;
use crate::grammar::Name;

fn folder(files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    folder
}

fn main_of(library: &Library) -> String {
    library.main().unwrap().iter().map(|it| it.name.as_str()).collect::<Vec<_>>().join(".")
}

fn parts() -> TempDir {
    folder(&[
        ("Parts/package.mo", "package Parts model Inside end Inside; end Parts;"),
        ("Parts/Broken.mo", "within Parts; model Broken Real; end Broken;"),
        ("Parts/Misnamed.mo", "within Parts; model Other end Other;"),
        ("Parts/Demo/package.mo", "within Parts; package Demo end Demo;"),
        ("Parts/Demo/Tank.mo", "within Parts.Demo; model Tank end Tank;"),
        ("Parts/Resources/data.txt", ""),
        ("sum.mo", "model sum end sum;"),
    ])
}

#[test]
fn a_file_is_parsed_when_a_name_needs_it() {
    let root = parts();
    for given in [root.path().to_owned(), root.path().join("Parts")] {
        let open = |name: &str| Library::open(Path::new(name), std::slice::from_ref(&given), None);
        let library = open("Parts.Demo.Tank").unwrap();
        assert_eq!((main_of(&library).as_str(), library.files().len()), ("Parts.Demo.Tank", 3));
        assert!(library.own_file().name().ends_with("Tank.mo"));
        assert_eq!(main_of(&open("Parts.Inside").unwrap()), "Parts.Inside");
        for (name, words) in [
            ("Parts.Broken", "Broken.mo:1:32"),
            ("Parts.Misnamed", "must hold the class `Misnamed`"),
            ("Parts.Demo.Tnak", "`Parts.Demo` has no class `Tnak`; did you mean `Tank`?"),
            ("Parts.Demo", "choose from `Tank`"),
            ("Prats.Demo", "did you mean `Parts`?"),
            ("Modelica.Blocks.Examples.Filter", "ModelicaStandardLibrary"),
            ("absent.mo", "cannot read the file"),
        ] {
            let error = open(name).unwrap_err().to_string();
            assert!(error.contains(words), "{error}");
        }
    }
    let error = Library::open(Path::new("A.B"), &[root.path().join("absent")], None).unwrap_err();
    assert!(error.message().starts_with("cannot read the library"));
}

#[test]
fn a_file_inside_a_package_finds_its_package() {
    let root = parts();
    let library = Library::open(&root.path().join("Parts/Demo/Tank.mo"), &[], None).unwrap();
    assert_eq!(main_of(&library), "Parts.Demo.Tank");
    assert!(library.is_own(library.main().unwrap()[2].span));
    assert!(library.top(Name::new("sum")).unwrap().is_none());
    let data = library.resolve_uri("Modelica://Parts/Resources/d%61ta.txt").unwrap();
    assert!(data.is_file(), "{data:?}");
    assert!(library.resolve_uri("modelica://Parts.Demo/Tank.mo").unwrap().is_file());
    assert!(library.resolve_uri("Tank.mo").unwrap().is_file());
    assert_eq!(library.resolve_uri("file:///a%20b").unwrap(), Path::new("/a b"));
    assert!(library.resolve_uri("modelica://Absent/a").is_err());

    let library = Library::open(&root.path().join("Parts"), &[], Some("Demo.Tank")).unwrap();
    assert_eq!(main_of(&library), "Parts.Demo.Tank");
}

#[test]
fn a_file_away_from_its_package_still_runs() {
    let text = "within Parts.Demo; model Mine end Mine;";
    let root = parts();
    let library = Library::parse("m.mo", text, &[root.path().to_owned()], None).unwrap();
    assert_eq!(main_of(&library), "Parts.Demo.Mine");
    let library = Library::parse("m.mo", text, &[], None).unwrap();
    assert_eq!(main_of(&library), "Mine");
    assert!(library.advice("Tank").unwrap().contains("`within Parts.Demo`"));
}

#[test]
fn the_last_model_runs_unless_another_is_named() {
    let text = "model A end A; model B end B; block C end C; partial model D end D;
        package P model E end E; model F end F; end P; function f end f;";
    let main = |text, model| Library::parse("m.mo", text, &[], model).map(|it| main_of(&it));
    for (model, expected) in
        [(None, "B"), (Some("A"), "A"), (Some("P.E"), "P.E"), (Some("F"), "P.F")]
    {
        assert_eq!(main(text, model).unwrap(), expected);
    }
    assert!(main(text, Some("Gear")).unwrap_err().message().contains("choose from `A`, `B`"));
    assert_eq!(main("package P model E end E; model F end F; end P;", None).unwrap(), "P.F");
    assert!(main("package P end P;", None).unwrap_err().message().contains("`package`"));
    let misspelt = main("model A annotation(experimnt(StopTime = 1)); end A;", None);
    assert!(misspelt.unwrap_err().message().contains("did you mean `experiment`?"));
}

#[test]
fn uses_picks_among_versions() {
    let root = folder(&[
        ("first/Lib 1.2.0+build/package.mo", "package Lib \"1.2\" end Lib;"),
        ("first/Lib 1.10/package.mo", "package Lib \"1.10\" end Lib;"),
        ("second/Lib.mo", "package Lib \"2\" annotation(version = \"2.0.0\"); end Lib;"),
    ]);
    let folders: [PathBuf; 2] = ["first", "second"].map(|name| root.path().join(name));
    for (wanted, found, is_exact) in
        [("", "1.10", true), ("1.2", "1.2", true), ("2.0", "2", true), ("1.3", "1.10", false)]
    {
        let text = format!("model m annotation(uses(Lib(version = \"{wanted}\"))); end m;");
        let library = Library::parse("m.mo", &text, &folders, None).unwrap();
        assert_eq!(&*library.top(Name::new("Lib")).unwrap().unwrap().description, found);
        assert_eq!(library.advice("Lib.X").is_none(), is_exact);
    }
}

#[test]
fn the_built_in_packages_yield_to_a_library() {
    let library = Library::parse("m.mo", "model m end m;", &[], None).unwrap();
    for name in [
        "Modelica.Units.SI.Voltage",
        "Modelica.Math.atan2",
        "Modelica.Utilities.Streams.print",
        "ModelicaServices.Machine",
    ] {
        library.chain(&name.split('.').map(Name::new).collect::<Vec<_>>()).unwrap();
    }
    let root = folder(&[("Modelica.mo", "package Modelica \"given\" end Modelica;")]);
    let library = Library::parse("m.mo", "model m end m;", &[root.path().into()], None).unwrap();
    assert_eq!(&*library.top(Name::new("Modelica")).unwrap().unwrap().description, "given");
}
