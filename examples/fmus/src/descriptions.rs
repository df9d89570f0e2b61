//! The model descriptions. A variable's value reference is its position, which `fmu.c` knows too.

/// The name, the type in FMI 2, the attributes of the variable, and those of its type.
type Variable = (&'static str, &'static str, &'static str, &'static str);

const PARAMETER: &str = r#"causality="parameter" variability="fixed""#;
const STATE: &str = r#"causality="output" initial="exact""#;
const COUNT: &str = r#"causality="output" variability="discrete""#;

pub(crate) fn ball(version: u32) -> String {
    let variables = [
        ("h", "Real", STATE, r#"start="5" unit="m" reinit="true""#),
        ("v", "Real", STATE, r#"start="0" unit="m/s" reinit="true""#),
        ("der(h)", "Real", "", r#"derivative="1""#),
        ("der(v)", "Real", "", r#"derivative="2""#),
        ("g", "Real", PARAMETER, r#"start="10""#),
        ("e", "Real", PARAMETER, r#"start="0.8" min="0" max="1""#),
        ("last", "Integer", PARAMETER, r#"start="10""#),
        ("bounces", "Integer", COUNT, ""),
    ];
    description("ball", version, &variables, &[(3, "2"), (4, "")], Some(1))
}

pub(crate) fn tank(version: u32) -> String {
    let variables = [
        ("level", "Real", STATE, r#"start="1" unit="m" reinit="true""#),
        ("der(level)", "Real", "", r#"derivative="1""#),
        ("inflow", "Real", r#"causality="input""#, r#"start="0""#),
        ("pumps", "Integer", r#"causality="input" variability="discrete""#, r#"start="1""#),
        ("outflow", "Real", r#"causality="output""#, ""),
        ("k", "Real", PARAMETER, r#"start="1" unit="1/s""#),
        ("period", "Real", PARAMETER, r#"start="1e9""#),
        ("rim", "Real", PARAMETER, r#"start="1e9""#),
        ("fails_at", "Real", PARAMETER, r#"start="1e9""#),
        ("failure", "Integer", PARAMETER, r#"start="3""#),
        ("ticks", "Integer", COUNT, ""),
        ("spills", "Integer", COUNT, ""),
        ("jumps", "Integer", r#"variability="discrete""#, ""),
        ("jacobians", "Integer", r#"variability="discrete""#, ""),
        ("resource", "Real", "", ""),
        ("label", "String", PARAMETER, r#"start="""#),
        ("inflow_before", "Real", r#"variability="discrete""#, ""),
    ];
    description("tank", version, &variables, &[(2, "1 3 4")], None)
}

pub(crate) fn decays() -> String {
    let variables = [
        (
            "n",
            "UInt64",
            r#"causality="structuralParameter" variability="fixed""#,
            r#"start="2" max="4""#,
        ),
        ("x", "Real", STATE, r#"start="1""#),
        ("der(x)", "Real", "", r#"derivative="2""#),
        ("rates", "Real", PARAMETER, r#"start="1""#),
    ];
    let description = description("decays", 3, &variables, &[(3, "2")], None);
    description.replace("></Float64>", r#"><Dimension valueReference="1"/></Float64>"#)
}

/// Each of `derivatives` has its dependencies. Those and the `indicator` are positions from 1.
fn description(
    name: &str,
    version: u32,
    variables: &[Variable],
    derivatives: &[(u32, &str)],
    indicator: Option<u32>,
) -> String {
    let variables: String =
        variables.iter().zip(1..).map(|(it, k)| variable(version, it, k)).collect();
    let unknown = |(position, reads): &(u32, &str)| match version {
        2 => format!(r#"<Unknown index="{position}" dependencies="{reads}"/>"#),
        _ => format!(
            r#"<ContinuousStateDerivative valueReference="{position}" dependencies="{reads}"/>"#
        ),
    };
    let unknowns: String = derivatives.iter().map(unknown).collect();
    let (identity, exchange, co_simulation, structure);
    if version == 2 {
        identity =
            format!(r#"guid="{name}" numberOfEventIndicators="{}""#, indicator.iter().count());
        exchange = format!(r#"providesDirectionalDerivative="{}""#, name == "tank");
        co_simulation = String::new();
        structure = format!("<Derivatives>{unknowns}</Derivatives>");
    } else {
        identity = format!(r#"instantiationToken="{name}""#);
        exchange = format!(
            r#"needsCompletedIntegratorStep="true" providesDirectionalDerivatives="{}""#,
            name == "tank"
        );
        co_simulation =
            format!(r#"hasEventMode="true" mightReturnEarlyFromDoStep="{}""#, name == "ball");
        let indicator = indicator.map(|it| format!(r#"<EventIndicator valueReference="{it}"/>"#));
        structure = unknowns + &indicator.unwrap_or_default();
    }
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="{version}.0" modelName="{name}" {identity}>
<ModelExchange modelIdentifier="fmu" {exchange}/>
<CoSimulation modelIdentifier="fmu" canHandleVariableCommunicationStepSize="true" {co_simulation}/>
<LogCategories><Category name="logAll"/><Category name="logStatusError"/></LogCategories><DefaultExperiment stopTime="2" stepSize="0.25"/>
<ModelVariables>
{variables}</ModelVariables>
<ModelStructure>{structure}</ModelStructure>
</fmiModelDescription>
"#
    )
}

fn variable(version: u32, (name, kind, own, typed): &Variable, reference: u32) -> String {
    let head = format!(r#"name="{name}" valueReference="{reference}" {own}"#);
    let tag = match (version, *kind) {
        (2, _) => return format!("<ScalarVariable {head}><{kind} {typed}/></ScalarVariable>\n"),
        (_, "String") => return format!("<String {head}><Start value=\"\"/></String>\n"),
        (_, "Real") => "Float64",
        (_, "Integer") => "Int32",
        (_, other) => other,
    };
    format!("<{tag} {head} {typed}></{tag}>\n")
}
