//! Which elements of an array the subscripts of a name pick.

use saltus_core::{Variable, VariablePath};

/// The offsets that a path such as `u[2,:]` or `u[1:10:end]` picks, or else what is wrong with it.
pub(crate) fn offsets(path: VariablePath<'_>, variable: &Variable) -> Result<Vec<usize>, String> {
    let Variable { name, dimensions, .. } = variable;
    let subscripts: Vec<_> = path.subscripts().collect();
    if subscripts.len() != dimensions.len() {
        return Err(match dimensions.len() {
            0 => format!("`{name}` is not an array"),
            1 => format!("`{name}` takes one subscript"),
            count => format!("`{name}` takes {count} subscripts"),
        });
    }
    let mut offsets = vec![0];
    for (subscript, &length) in subscripts.into_iter().zip(dimensions) {
        let picked = indices(subscript, length)?;
        let within = |&outer: &usize| picked.iter().map(move |index| outer * length + index - 1);
        offsets = offsets.iter().flat_map(within).collect();
    }
    Ok(offsets)
}

/// Reads `i`, `:`, `first:last` or `first:step:last`, as Modelica does.
fn indices(subscript: &str, length: usize) -> Result<Vec<usize>, String> {
    let index = |text: &str, default: usize| match text {
        "" => Ok(default),
        "end" => Ok(length),
        _ => match text.parse() {
            Ok(index) if (1..=length).contains(&index) => Ok(index),
            _ => Err(format!("`{text}` is not a subscript from 1 to {length}")),
        },
    };
    let (first, step, last) = match subscript.split(':').map(str::trim).collect::<Vec<_>>()[..] {
        [""] => return Err("a subscript is missing".into()),
        [only] => (only, "1", only),
        [first, last] => (first, "1", last),
        [first, step, last] => (first, step, last),
        _ => return Err("a slice is `first:last` or `first:step:last`".into()),
    };
    let step = step.parse().ok().filter(|&step| step > 0);
    let step = step.ok_or("the step of a slice must be a whole number above 0")?;
    let indices: Vec<_> = (index(first, 1)?..=index(last, length)?).step_by(step).collect();
    if indices.is_empty() { Err("the slice is empty".into()) } else { Ok(indices) }
}
