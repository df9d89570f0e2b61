//! The standard library's functions on files and processes. A model may read a file, during
//! translation. It may not change one, or run a command.

use std::path::Path;

use saltus_symbolic::Builder;

use super::arguments::{Argument, Inputs, Result};
use super::tables::{MOST_BYTES, read_matrix};
use crate::library::Library;

/// The results of the function, if it is one of these.
pub(super) fn call<'m>(
    m: &'m Builder,
    library: &Library,
    inputs: &mut Inputs<'_, 'm>,
) -> Result<Option<Vec<Argument<'m>>>> {
    let name = inputs.name;
    let number = |value: usize| Argument::Number(m.constant(value as f64));
    let forbidden = |what: &str| Err(format!("a model cannot {what}, as `{name}` would").into());
    let prefixes = ["ModelicaInternal_", "ModelicaIO_", "ModelicaStreams_"];
    let operation = match prefixes.iter().find_map(|prefix| name.strip_prefix(prefix)) {
        Some(operation) => operation,
        None if name == "system" => return forbidden("run a command"),
        None if name == "exit" => return forbidden("end the process"),
        None => return Ok(None),
    };
    let mut path = || Result::Ok(library.resolve_uri(inputs.text()?)?);
    Ok(Some(match operation {
        "print" => match (inputs.text()?, inputs.text()?) {
            (line, "") => {
                m.print(line.into());
                Vec::new()
            }
            _ => return forbidden("write a file"),
        },
        "copyFile" | "rename" | "mkdir" | "temporaryFileName" | "writeRealMatrix" => {
            return forbidden("write a file");
        }
        "removeFile" | "rmdir" => return forbidden("delete a file"),
        "chdir" | "setenv" => return forbidden("change its environment"),
        "closeFile" => Vec::new(),
        "fullPathName" => {
            let path = path()?;
            vec![Argument::Text(std::path::absolute(&path).unwrap_or(path).display().to_string())]
        }
        // The literals are `NoFile`, `RegularFile`, `Directory` and `SpecialFile`.
        "stat" => vec![number(match path()?.metadata() {
            Err(_) => 1,
            Ok(found) if found.is_file() => 2,
            Ok(found) if found.is_dir() => 3,
            Ok(_) => 4,
        })],
        "countLines" => vec![number(read(&path()?)?.lines().count())],
        "readFile" => vec![Argument::Texts(read(&path()?)?.lines().map(Into::into).collect())],
        "readLine" => {
            let text = read(&path()?)?;
            let line = text.lines().nth((inputs.constant()? as usize).wrapping_sub(1));
            vec![Argument::Text(line.unwrap_or_default().into()), number(line.is_none().into())]
        }
        "readMatrixSizes" | "readRealMatrix" => {
            let matrix = read_matrix(&path()?, inputs.text()?, ",", 0)?;
            let rows = matrix.entries.len().checked_div(matrix.width).unwrap_or(0);
            let numbers = match operation {
                "readRealMatrix" => matrix.entries,
                _ => vec![rows as f64, matrix.width as f64],
            };
            vec![Argument::Numbers(numbers.into_iter().map(|it| m.constant(it)).collect())]
        }
        _ => return Err(format!("`{name}` is not supported").into()),
    }))
}

fn read(path: &Path) -> Result<String> {
    Ok(saltus_diagnostics::read(path, MOST_BYTES).map_err(|error| error.to_string())?.text)
}
