//! The project's own commands, run as `cargo xtask`.

mod bench;
mod commands;
mod compat;

use std::process::ExitCode;

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let usage = format!("{}\n\n{}", bench::USAGE, compat::USAGE);
    let outcome = match arguments.split_first() {
        _ if arguments.iter().any(|it| it == "--help" || it == "-h") => {
            println!("{usage}");
            Ok(())
        }
        Some((command, rest)) if command == "bench" => bench::bench(rest),
        Some((command, rest)) if command == "compat" => compat::compat(rest),
        _ => Err(format!("usage: {usage}")),
    };
    outcome
        .inspect_err(|message| eprintln!("{message}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
