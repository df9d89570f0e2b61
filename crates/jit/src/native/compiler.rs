//! Makes shared libraries from C source, with the system's compiler.

use std::env::consts::DLL_SUFFIX;
use std::fmt::Write;
use std::process::{Command, Stdio};

use libloading::Library;
use saltus_symbolic::foreign::Origin;

use super::loading::{self, Scope};
use super::slots::{Member, SLOT, Shape};

/// The name of the entry that [`with_entry`] writes.
pub(super) const ENTRY: &str = "saltus_entry";

/// The name of the pointer to the function that the entry calls, unless that is a macro.
pub(super) const FUNCTION: &str = "saltus_address";

/// The lines of a compiler's complaint that an error quotes.
const QUOTED_LINES: usize = 12;

/// `source`, followed by an entry for the function `name`.
///
/// The call goes through the function's own declaration, so C converts what it must. Unless
/// `is_declared`, the declaration is made from `shape`. An entry that is given no function calls
/// the one in its own library.
pub(super) fn with_entry(source: &str, name: &str, shape: &Shape, is_declared: bool) -> String {
    let words = |member: &Member| match member {
        Member::Real => ("real", "double"),
        Member::Integer => ("integer", "int"),
        Member::Size => ("size", "size_t"),
        Member::Pointer => ("pointer", "void*"),
    };
    let mut text = String::new();
    for header in ["math.h", "stddef.h", "stdlib.h", "string.h", "ModelicaUtilities.h"] {
        _ = writeln!(text, "#include <{header}>");
    }
    _ = writeln!(text, "#line 1 \"Include\"\n{source}\n{SLOT}");
    if !is_declared {
        let types: Vec<_> = shape.arguments.iter().map(|it| words(it).1).collect();
        let result = shape.result.as_ref().map_or("void", |it| words(it).1);
        _ = writeln!(text, "{result} {name}({});", types.join(", "));
    }
    let argument = |(slot, it)| format!("saltus_slots[{slot}].{}", words(it).0);
    let arguments = (1..).zip(&shape.arguments).map(argument).collect::<Vec<_>>().join(", ");
    let result = shape.result.as_ref().map(words);
    let result =
        result.map(|(member, ty)| format!("saltus_slots[0].{member} = ({ty})")).unwrap_or_default();
    text + &format!(
        "void {ENTRY}(void* saltus_function, union saltus_slot* saltus_slots) {{
#ifdef {name}
    {result}{name}({arguments});
#else
    {result}(saltus_function ? (__typeof__(&{name}))saltus_function : &{name})({arguments});
#endif
}}
#ifndef {name}
void* const {FUNCTION} = (void*)&{name};
#endif\n"
    )
}

/// Compiles and loads `text`, with the folders and the libraries of `origin`. No file remains.
pub(super) fn compile(text: &str, origin: &Origin, scope: Scope) -> Result<Library, String> {
    let unwritable = |cause| format!("cannot write to the temporary folder: {cause}");
    let folder = tempfile::Builder::new().prefix("saltus-c-").tempdir().map_err(unwritable)?;
    let [header, source, output] =
        ["ModelicaUtilities.h", "external.c", &format!("external{DLL_SUFFIX}")]
            .map(|name| folder.path().join(name));
    std::fs::write(header, include_str!("ModelicaUtilities.h")).map_err(unwritable)?;
    std::fs::write(&source, text).map_err(unwritable)?;

    let compiler = std::env::var("CC").unwrap_or_default();
    let mut words = compiler.split_whitespace();
    let program = words.next().unwrap_or("cc");
    let mut command = Command::new(program);
    command.args(words).args(["-shared", "-fPIC", "-O2", "-w", "-o"]).args([&output, &source]);
    // A function of the model wins over one of the same name in the process.
    command.arg(if cfg!(target_os = "macos") {
        "-Wl,-undefined,dynamic_lookup"
    } else {
        "-Wl,-Bsymbolic"
    });
    for include in [folder.path()].into_iter().chain(origin.include_folders.iter().map(|it| &**it))
    {
        command.arg("-I").arg(include);
    }
    for library in &origin.library_folders {
        command.arg("-L").arg(library).args(["-Xlinker", "-rpath", "-Xlinker"]).arg(library);
    }
    command.args(origin.libraries.iter().map(|name| format!("-l{name}"))).arg("-lm");
    let done = command.stdin(Stdio::null()).output().map_err(|cause| {
        format!("its `Include` needs a C compiler, and `{program}` cannot be run: {cause}; name one in CC")
    })?;
    if !done.status.success() {
        let complaint = String::from_utf8_lossy(&done.stderr);
        let lines: Vec<_> = complaint.lines().take(QUOTED_LINES).collect();
        return Err(format!("`{program}` cannot compile it:\n{}", lines.join("\n")));
    }
    loading::open(&output, scope)
}
