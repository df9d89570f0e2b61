//! The `saltus` command.

mod arguments;
mod check;
mod exit;
mod files;
mod json;
mod numbers;
mod output;
mod run;
mod summary;
mod supervisor;
mod sweep;
mod values;

use std::io;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::arguments::Command;
use crate::exit::Exit;
use crate::output::{print, tell};

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Run(arguments) => run::run(&arguments),
        Command::Check(arguments) => check::check(&arguments),
        Command::Sweep(arguments) => sweep::sweep(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Command::command(), "saltus", &mut script);
            print(io::stdout(), |out| out.write_all(&script)).map(|()| Exit::Done)
        }
    };
    let exit = outcome.unwrap_or_else(|failure| {
        tell("error", &failure);
        failure.exit()
    });
    ExitCode::from(exit as u8)
}
