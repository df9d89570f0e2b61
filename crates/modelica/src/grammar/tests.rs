//! What the parser builds, and the wording and place of its errors.

use saltus_diagnostics::SourceFile;

use super::*;

fn class(text: &str) -> Class {
    let file = SourceFile::new("m.mo", text);
    parse(&file).unwrap_or_else(|error| panic!("{}", error.locate([&file]))).classes.remove(0)
}

fn component<'a>(class: &'a Class, name: &str) -> &'a Component {
    class.composition().unwrap().components().find(|it| it.name == name).unwrap()
}

/// An expression in prefix form, which shows how it is grouped.
fn shape(expression: &Expression) -> String {
    let all = |items: &[Expression]| items.iter().map(shape).collect::<Vec<_>>().join(" ");
    match &expression.kind {
        Form::Integer(value) => value.to_string(),
        Form::Real(value) => format!("{value:?}"),
        Form::Reference(reference) => {
            let subscripts = reference.parts.iter().filter(|part| !part.subscripts.is_empty());
            subscripts.fold(reference.to_string(), |text, part| {
                format!("{text}[{}]", all(&part.subscripts))
            })
        }
        Form::Call(call) => format!("({} {})", call.function, all(&call.arguments)),
        Form::Partial(call) => format!("(function {} {})", call.function, call.named[0].name),
        Form::Negative(operand) => format!("(- {})", shape(operand)),
        Form::Not(operand) => format!("(not {})", shape(operand)),
        Form::Chain(first, rest) => rest.iter().fold(shape(first), |left, (operator, right)| {
            format!("({operator:?} {left} {})", shape(right))
        }),
        Form::Range(range) => format!("(: {} {})", shape(&range.first), shape(&range.last)),
        Form::Subscripted(array, subscripts) => format!("{}[{}]", shape(array), all(subscripts)),
        other => format!("{other:?}"),
    }
}

#[test]
fn operators_group_by_their_precedence() {
    for (text, expected) in [
        ("1 - 2 - 3*4^5", "(Subtract (Subtract 1 2) (Multiply 3 (Power 4 5)))"),
        ("-2^2", "(- (Power 2 2))"),
        ("a or not b < 1 and c", "(Or a (And (not (Less b 1)) c))"),
        ("a + -b", "(Add a (- b))"),
        ("2.^x .* 1e3", "(EachMultiply (Power 2.0 x) 1000.0)"),
        (".A.b[1, :].c[2:end]", ".A.b.c[1 Colon][(: 2 End)]"),
        ("(a + b)[2]", "(Add a b)[2]"),
        ("f(function g(k = 2), der(x))", "(f (function g k) (der x))"),
        ("9223372036854775808", "9.223372036854776e18"),
        (r#""a\\" + "\"\r""#, r#"(Add Text("a\\") Text("\"\r"))"#),
    ] {
        let class = class(&format!("model m Real x = {text}; end m;"));
        assert_eq!(shape(component(&class, "x").modification.value.as_ref().unwrap()), expected);
    }
}

#[test]
fn declarations_keep_their_prefixes_dimensions_and_modifiers() {
    let class = class(
        r#"partial block m "a" + "b"
             import A.B.{C, D}; import E = F.G; import H.*;
             extends Base(break x, break connect(a, b), redeclare model M = N(k = 1));
             inner replaceable flow parameter Real[2] p[3](each final a.b = 1) = break if c, q
               constrainedby Real(min = 0);
           protected
             type T = enumeration(one "first", 'two');
           end m;"#,
    );
    assert_eq!((class.partial, class.restriction), (true, Restriction::Block));
    assert_eq!(&*class.description, "ab");
    let body = class.composition().unwrap();
    let imports = body.imports.iter().map(|it| format!("{:?} {}", it.alias, it.path));
    let expected = ["Some(C) A.B.C", "Some(D) A.B.D", "Some(E) F.G", "None H"];
    assert_eq!(imports.collect::<Vec<_>>(), expected);
    let extends = body.extends().next().unwrap();
    assert_eq!(extends.removals.len(), 2);
    assert!(matches!(&extends.arguments[0].change, Change::Class(it) if it.prefixes.redeclare));

    let p = component(&class, "p");
    assert_eq!(p.dimensions.iter().map(shape).collect::<Vec<_>>(), ["3", "2"]);
    assert_eq!((p.connection, p.variability), (Connection::Flow, Variability::Parameter));
    assert!(p.prefixes.inner && p.modification.breaks && p.condition.is_some());
    let a = &p.modification.arguments[0];
    let b = &a.modification().unwrap().arguments[0];
    assert_eq!([a.each, a.is_final, b.each, b.is_final], [false, false, true, true]);
    assert!(component(&class, "q").constraint.is_some());

    let t = body.classes().next().unwrap();
    assert!(t.prefixes.protected);
    assert!(matches!(&t.body, Body::Enumeration(Some(it)) if it[1].name == "'two'"));
}

#[test]
fn only_annotations_that_bear_on_a_run_are_kept() {
    let class = class(
        r#"function f
             external "C" y = g(x, size(x, 1)) annotation(Library = "m");
             annotation(Icon(graphics = {Text(s = ")\"" /* ) */, ')' = #)}), Inline = 1 2,
               derivative(noDerivative = k) = df, experiment(StopTime = 1, __Tool(a ? b),));
           end f;"#,
    );
    let names = |annotation: &Annotation| annotation.0.iter().map(|it| it.name).collect::<Vec<_>>();
    assert_eq!(names(&class.annotation), ["derivative", "experiment"]);
    assert_eq!(class.annotation.all("experiment").next().unwrap().arguments.len(), 1);
    let external = class.composition().unwrap().external.as_ref().unwrap();
    assert_eq!(names(&external.annotation), ["Library"]);
    assert!(matches!(&external.call, Some((name, it)) if *name == "g" && it.len() == 2));
}

#[test]
fn equations_may_follow_an_annotation() {
    let class = class("model m equation a = 1; annotation(Icon()); connect(b, c); end m;");
    assert_eq!(class.composition().unwrap().sections[0].clauses.len(), 2);
}

#[test]
fn mistakes_are_named_at_their_place() {
    for (body, place, words) in [
        ("paramter Real a;", "paramter", "did you mean `parameter`?"),
        ("equaton der(x) = 1;", "equaton", "did you mean `equation`?"),
        ("Real x\nReal y;", "", "expected `;` at the end of this line"),
        ("Real x = 1 − 2;", "−", "write `-`"),
        ("Real x; /* and", "/", "never closed"),
        ("annotation(Icon(a = \"));", "\"", "never closed"),
        ("Real x, x;", "x", "declared twice"),
        ("Real flow;", "flow", "reserved word"),
        ("Real x = end;", "end", "expected an expression"),
        ("A a(b[1] = 2);", "[", "cannot have subscripts"),
        ("A a constrainedby B;", "constrainedby", "`replaceable`"),
        ("Real x = f(a = 1, 2);", "2", "needs a name"),
        ("algorithm connect(a, b);", "connect", "equation section"),
        ("equation Real x;", "Real", "declarations go before"),
    ] {
        let file = SourceFile::new("m.mo", format!("model m {body} end m;"));
        let error = parse(&file).unwrap_err();
        assert!(error.message().contains(words), "{body}: {error}");
        assert_eq!(file.slice(error.labels().next().unwrap().0), Some(place), "{body}");
    }
}

#[test]
fn every_cycle_of_the_grammar_has_a_limit() {
    for (head, open) in [
        ("", "package p "),
        ("A a", "(b"),
        ("A a(b", ".b"),
        ("A a", "(redeclare A a"),
        ("A a", "(redeclare model A = B"),
        ("A a", "(redeclare model A A a"),
        ("Real x = f(", "function f(a = "),
        ("Real x = a", ".a"),
        ("Real x = ", "("),
        ("algorithm ", "while true loop "),
    ] {
        let file = SourceFile::new("m.mo", format!("model m {head}{}", open.repeat(10_000)));
        assert!(parse(&file).unwrap_err().message().contains("limit of 200"), "{open}");
    }
}
