//! Where a `.vpz` file is not read as VLE would read it.

use crate::common::*;

const PLAIN: &str = "<vle_project version='2.0'>
<structures><model name='d' type='atomic' dynamics='d' conditions='c' observables='o'/></structures>
<dynamics><dynamic name='d' library='D' package='p'/></dynamics>
<experiment name='e' duration='1'>
<conditions><condition name='c'>
  <port name='k'><integer>2</integer></port><port name='on'><boolean>true</boolean></port>
</condition></conditions>
<views><outputs><output name='o' plugin='storage'/></outputs>
<observables><observable name='o'>
  <port name='b'><attachedview name='v'/></port><port name='a'><attachedview name='v'/></port>
  <port name='X'><attachedview name='v'/></port>
</observable></observables>
<view name='v' output='o' type='finish' enable='true'/></views>
</experiment></vle_project>";

fn with_library() -> saltus_experiment::Loader {
    let model = "model D parameter Real k = 1; Real b = 2, a = 1, X; equation der(X) = k; end D;";
    loader().file(library().join("D.mo"), model)
}

#[test]
fn each_departure_gets_a_warning_at_its_line() {
    let read = |text: &str| with_library().parse("test.vpz", text).unwrap();
    assert_eq!(read(PLAIN).warnings(), [""; 0]);
    for (plain, odd, line, words) in [
        (
            "</condition>",
            "<prot name='m'/></condition>",
            7,
            "`<prot>` does not belong in `<condition>`, and is left out; did you mean `port`?",
        ),
        ("conditions='c'", "conditons='c'", 2, "did you mean `conditions`?"),
        (">true<", ">True<", 6, "`True` is read as true"),
        (">2<", ">1.9<", 6, "VLE reads a whole number"),
        ("enable='true'", "enable='0'", 13, "turns this view off"),
    ] {
        let study = read(&PLAIN.replace(plain, odd));
        let [warning] = study.warnings() else { panic!("{odd}: {:?}", study.warnings()) };
        assert!(
            warning.contains(words) && warning.contains(&format!("test.vpz:{line}:")),
            "{warning}"
        );
    }
}

#[test]
fn the_columns_of_a_file_are_sorted_by_port_below_a_comment() {
    let folder = tempfile::tempdir().unwrap();
    let loader = with_library().output_folder(folder.path());
    run(&loader.parse("test.vpz", PLAIN.replace("storage", "file")).unwrap(), "");
    let text = std::fs::read_to_string(folder.path().join("e_v.dat")).unwrap();
    assert_eq!(text, "#\"time\"\t\"d:d.X\"\t\"d:d.a\"\t\"d:d.b\"\n1\t2\t1\t2\n");
}
