//! `.vpz` files, and the values that VLE's differential-equation packages are tested against.

use std::fs;

use saltus_experiment::{Error, Experiment, Report, Study};
use saltus_observers::Table;

use crate::common::*;

/// Writes `.vpz` files in the style of VLE 1 or 2.
#[derive(Clone, Default)]
pub(crate) struct Project {
    flat: bool,
    models: String,
    connections: String,
    dynamics: String,
    conditions: String,
    observables: String,
}

const STORAGE: &str = "plugin='storage'>";
const RATES: [(&str, f64); 4] = [("alpha", 1.5), ("beta", 1.0), ("gamma", 1.0), ("delta", 3.0)];

fn port(name: &str, value: &str) -> String {
    format!("<port name='{name}'>{value}</port>\n")
}

fn double(number: f64) -> String {
    format!("<double>{number:.15}</double>")
}

fn map(entries: &[(&str, f64)]) -> String {
    let keys: String = entries
        .iter()
        .map(|(key, value)| format!("<key name='{key}'>{}</key>", double(*value)))
        .collect();
    format!("<map>{keys}</map>")
}

fn ports(prefix: &str, values: &[(&str, f64)]) -> String {
    values.iter().map(|(name, value)| port(&format!("{prefix}{name}"), &double(*value))).collect()
}

impl Project {
    fn both() -> [Self; 2] {
        [false, true].map(|flat| Self { flat, ..Self::default() })
    }

    fn model(mut self, name: &str, library: &str, conditions: &str, observed: &[&str]) -> Self {
        self.models += &format!(
            "<model name='{name}' type='atomic' dynamics='d{name}' conditions='c{name}, common' observables='o{name}'/>\n"
        );
        self.dynamics += &format!("<dynamic name='d{name}' library='{library}' package='p'/>\n");
        self.conditions += &format!("<condition name='c{name}'>{conditions}</condition>\n");
        let observed: String =
            observed.iter().map(|name| port(name, "<attachedview name='view'/>")).collect();
        self.observables += &format!("<observable name='o{name}'>{observed}</observable>\n");
        self
    }

    fn equations(self, library: &str, starts: &[(&str, f64)]) -> Self {
        let conditions =
            if self.flat { ports("init_value_", starts) } else { port("variables", &map(starts)) };
        self.model(
            library,
            library,
            &conditions,
            &starts.iter().map(|(name, _)| *name).collect::<Vec<_>>(),
        )
    }

    fn perturb(self, name: &str, time: f64, value: f64) -> Self {
        let named = format!(
            "<map><key name='name'><string>X</string></key><key name='value'>{}</key></map>",
            double(value)
        );
        let message = if self.flat { double(value) } else { named };
        self.model(
            name,
            "Perturb",
            &(port("message", &message) + &port("sendTime", &double(time))),
            &[],
        )
    }

    fn link(mut self, from: (&str, &str), to: (&str, &str)) -> Self {
        let end = |tag, (model, port)| format!("<{tag} model='{model}' port='{port}'/>");
        self.connections += &format!(
            "<connection type='internal'>{}{}</connection>\n",
            end("origin", from),
            end("destination", to)
        );
        self
    }

    /// The condition that all models share, each using what it can.
    fn common(
        mut self,
        method: &str,
        settings: &[(&str, f64)],
        parameters: &[(&str, f64)],
    ) -> Self {
        let mut ports =
            port("method", &format!("<string>{method}</string>")) + &ports("", parameters);
        ports += &match self.flat {
            true => self::ports("", settings).replace("timestep", "time_step"),
            false => port("method-parameters", &map(settings)),
        };
        self.conditions += &format!("<condition name='common'>{ports}</condition>\n");
        self
    }

    fn text(&self, duration: f64, every: f64, output: &str) -> String {
        let Self { models, connections, dynamics, conditions, observables, .. } = self;
        let (times, engine) = match self.flat {
            true => (
                String::new(),
                format!(
                    "<condition name='simulation_engine'>{}</condition>",
                    ports("", &[("begin", 0.0), ("duration", duration)])
                ),
            ),
            false => (format!("begin='0' duration='{duration}'"), String::new()),
        };
        format!(
            "<?xml version='1.0' encoding='UTF-8'?>\n<!DOCTYPE vle_project SYSTEM 'absent.dtd'>\n<vle_project version='1.1.0'>
<structures><model name='Top model' type='coupled'>\n<submodels>{models}</submodels><connections>{connections}</connections></model></structures>
<dynamics>{dynamics}</dynamics>\n<experiment name='trial' {times}><conditions>{engine}{conditions}</conditions>
<views><outputs><output name='out' location='' {output}</output></outputs><observables>{observables}</observables>
<view name='view' output='out' type='timed' timestep='{every}'/></views></experiment></vle_project>"
        )
    }

    fn run(&self, duration: f64, every: f64) -> (Report, Table) {
        let study =
            read(&self.text(duration, every, STORAGE)).unwrap_or_else(|error| panic!("{error}"));
        let mut report = run(&study, "");
        let (_, table) = report.take_tables().remove(0);
        (report, table)
    }

    fn whole(self) -> Self {
        self.equations("LotkaVolterra", &[("X", 10.0), ("Y", 5.0)])
    }

    fn split(self) -> Self {
        let (x, y) = ("LotkaVolterraX", "LotkaVolterraY");
        self.equations(x, &[("X", 10.0)])
            .equations(y, &[("Y", 5.0)])
            .link((x, "X"), (y, "X"))
            .link((y, "Y"), (x, "Y"))
    }

    /// Resets X to 0. VLE 2 has to be told so for every model that reads it.
    fn perturbed(self, models: &[&str]) -> Self {
        let project = self.perturb("Kick", 4.3545, 0.0);
        match project.flat {
            true => models
                .iter()
                .fold(project, |project, model| project.link(("Kick", "p"), (model, "X"))),
            false => project.link(("Kick", "p"), (models[0], "perturb")),
        }
    }
}

/// Small files that use most of the reader.
pub(crate) fn samples() -> [String; 2] {
    Project::both().map(|project| {
        let project = project.split().perturbed(&["LotkaVolterraX", "LotkaVolterraY"]).model(
            "Tally",
            "Counter",
            VALUES,
            &["n"],
        );
        project
            .common("euler", &[("timestep", 0.1), ("output_period", 2.0)], &RATES)
            .text(5.0, 1.0, STORAGE)
    })
}

const VALUES: &str = "<port name='a'><set><integer>1</integer><boolean>true</boolean><null/></set></port>
    <port name='b'><tuple>1 2.5</tuple></port><port name='c'><table width='2' height='1'>1 2</table></port>
    <port name='d'><matrix rows='2' columns='1'><double>1</double><string>x</string></matrix></port>
    <port name='e'><xml><![CDATA[<a>]]></xml><!-- a plan --><xml/></port>";

fn read(text: &str) -> Result<Study, Error> {
    loader().parse("test.vpz", text)
}

/// Compares the columns of the row at `time` with `expected`, to a relative tolerance.
#[track_caller]
fn assert_row(table: &Table, time: f64, expected: &[f64], within: f64) {
    let row = table.times().iter().position(|&at| at == time).unwrap();
    assert_eq!(table.columns().len(), expected.len());
    for ((column, values), expected) in table.columns().zip(expected) {
        let scale = if *expected == 0.0 { 1.0 } else { expected.abs() };
        assert!(
            (values[row] - expected).abs() <= within * scale,
            "{} at {time} is {}, not {expected}",
            column.name,
            values[row]
        );
    }
}

#[test]
fn lotka_volterra_under_euler_whole_and_split() {
    for project in
        Project::both().into_iter().flat_map(|project| [project.clone().whole(), project.split()])
    {
        let (_, table) = project.common("euler", &[("timestep", 0.001)], &RATES).run(15.0, 0.001);
        assert_eq!(table.len(), 15_001);
        assert_row(&table, 0.009, &[9.677077, 5.317209], 1e-6);
        assert_row(&table, 0.029, &[8.903716, 6.030680], 1e-6);
        assert_row(&table, 14.999, &[0.5528446, 0.09330513], 1e-6);
    }
}

#[test]
fn lotka_volterra_under_rk4() {
    for project in Project::both() {
        let (_, table) =
            project.whole().common("rk4", &[("timestep", 0.001)], &RATES).run(15.0, 0.001);
        assert_row(&table, 0.009, &[9.676110, 5.317448], 1e-6);
        assert_row(&table, 0.029, &[8.901151, 6.030798], 1e-6);
        assert_row(&table, 14.999, &[0.7127354, 0.07558043], 1e-6);
    }
}

#[test]
fn seir_whole_and_split() {
    const STARTS: [(&str, f64); 4] = [("S", 10.0), ("E", 1.0), ("I", 0.0), ("R", 0.0)];
    const EULER: [f64; 4] =
        [0.634334231496758, 0.65430775343564, 2.97798653683738, 6.73337147823022];
    const RK4: [f64; 4] =
        [0.635933347641559, 0.654326066542035, 2.97469330853422, 6.73504727728219];
    for project in Project::both() {
        let mut split = project.clone();
        for (start, reads) in STARTS.into_iter().zip(["EIR", "SIR", "E", "SI"]) {
            let name = format!("{}m", start.0);
            split = split.equations(&name, &[start]);
            for read in reads.chars().map(String::from) {
                split = split.link((&format!("{read}m"), &read), (&name, &read));
            }
        }
        let whole = project.equations("Seir", &STARTS);
        for (project, method, step, expected) in [
            (whole.clone(), "euler", 0.01, EULER),
            (split, "euler", 0.01, EULER),
            (whole, "rk4", 0.001, RK4),
        ] {
            let (_, table) =
                project.common(method, &[("timestep", step)], &[("beta", 0.9)]).run(15.0, 0.01);
            assert_row(&table, 15.0, &expected, 1e-10);
        }
    }
}

/// VLE shows at 4.356 the value that it holds from 4.3555, the end of the first step after the reset.
#[test]
fn a_perturbation_cuts_the_step_and_moves_the_grid() {
    for project in Project::both() {
        let whole = project.clone().whole().perturbed(&["LotkaVolterra"]);
        for project in [whole, project.split().perturbed(&["LotkaVolterraX", "LotkaVolterraY"])] {
            let (_, table) =
                project.common("euler", &[("timestep", 0.001)], &RATES).run(15.0, 0.0005);
            assert_row(&table, 4.3555, &[0.0, 6.62948339477899], 1e-5);
            assert_row(&table, 14.999, &[0.0, 0.0], 1e-6);
        }
    }
}

/// In VLE 1 an update counts from the next step, and in VLE 2 it cuts the step.
#[test]
fn an_update_in_mid_step() {
    for (project, (time, y)) in
        Project::both().into_iter().zip([(0.41, 80.113349), (0.405, 77.492819)])
    {
        let y_model = "LotkaVolterraY";
        let project = project
            .equations(y_model, &[("Y", 5.0)])
            .perturb("First", 0.0, 10.0)
            .perturb("Second", 0.405, 1.0);
        let project =
            project.link(("First", "p"), (y_model, "X")).link(("Second", "p"), (y_model, "X"));
        let (report, table) =
            project.common("euler", &[("timestep", 0.01)], &RATES).run(0.5, 0.005);
        assert_row(&table, time, &[y], 1e-7);
        assert_near(&report, "LotkaVolterraY.X", 1.0, 0.0);
    }
}

#[test]
fn the_counter_sees_the_start_and_every_hundredth_step() {
    for project in Project::both() {
        let project = project.whole().model("Tally", "Counter", "", &["bags"]);
        let project = project
            .link(("LotkaVolterra", "X"), ("Tally", "X"))
            .link(("LotkaVolterra", "Y"), ("Tally", "Y"));
        let (report, _) = project
            .common("rk4", &[("timestep", 0.001), ("output_period", 100.0)], &RATES)
            .run(15.0, 15.0);
        assert_near(&report, "Tally.bags", 151.0, 0.0);
    }
}

#[test]
fn files_have_the_names_and_the_layout_of_vle_and_stay_in_the_output_folder() {
    let [project, _] = Project::both();
    let project = project.split().common("euler", &[("timestep", 0.5)], &RATES);
    let csv = "plugin='file'><map><key name='type'><string>csv</string></key></map>";
    let nested = project
        .text(0.0, 1.0, csv)
        .replace("<submodels>", "<submodels><model name='Bio' type='coupled'><submodels>")
        .replace("</connections>", "</connections></model></submodels>");
    let escaping = project
        .text(0.0, 1.0, "plugin='file'>")
        .replace("'trial'", "'../trial'")
        .replace("location=''", "location='..'");
    for (text, name, content) in [
        (
            nested,
            "trial_view.csv",
            "time;\"Top model,Bio:LotkaVolterraX.X\";\"Top model,Bio:LotkaVolterraY.Y\"\n0;10;5\n",
        ),
        (
            escaping,
            ".._trial_view.dat",
            "#\"time\"\t\"Top model:LotkaVolterraX.X\"\t\"Top model:LotkaVolterraY.Y\"\n0\t10\t5\n",
        ),
    ] {
        for flags in ["", "method = 'rk45'"] {
            let folder = tempfile::tempdir().unwrap();
            fs::create_dir(folder.path().join("inner")).unwrap();
            run(
                &loader()
                    .output_folder(folder.path().join("inner"))
                    .parse("test.vpz", &text)
                    .unwrap(),
                flags,
            );
            assert_eq!(
                fs::read_to_string(folder.path().join("inner").join(name)).unwrap(),
                content
            );
            assert_eq!(folder.path().read_dir().unwrap().count(), 1);
        }
    }
}

#[test]
fn a_file_converts_to_toml() {
    for text in samples() {
        let converted = experiment(&Experiment::from_vpz(&text).unwrap().to_toml().unwrap());
        let y = |study: &Study| run(study, "").value("LotkaVolterraY.Y").unwrap();
        assert_eq!(y(&converted), y(&read(&text).unwrap()));
    }
}

#[test]
fn mistakes_have_a_line() {
    let [text, _] = samples();
    for (old, new, words) in [
        ("dynamics='dKick'", "dynamics='dKik'", "unknown dynamics `dKik`; did you mean `dKick`?"),
        ("'cKick, common'", "'cKick,cKick'", "both give `message`"),
        ("library='LotkaVolterraX'", "library='Lotka'", "no file"),
        ("port='perturb'", "port='perturbe'", "did you mean `perturb`?"),
        ("<string>X</string>", "<string>Z</string>", "no state `Z`"),
        ("<string>euler</string>", "<string>rk5</string>", "unknown method `rk5`"),
        ("1.500000000000000", "1,5", "decimal point"),
        ("0.100000000000000", "0", "`step` must be positive"),
        ("duration='5'", "duration='-5'", "cannot stop"),
        ("<attachedview name='view'/>", "<attachedview name='vue'/>", "unknown view `vue`"),
        ("<port name='Y'><att", "<port name='Z'><att", "`LotkaVolterraY.Z`"),
        ("</dynamics>", "", "not well-formed"),
        ("SYSTEM 'absent.dtd'", "[<!ENTITY a 'b'>]", "may not declare entities"),
        ("<null/>", &"<set>".repeat(100_000), "nest more than 100"),
    ] {
        let error =
            read(&text.replace(old, new)).and_then(|study| attempt(&study, "")).expect_err(words);
        assert_says(&error, words);
        assert!(error.line().is_some(), "{error}");
    }
}
