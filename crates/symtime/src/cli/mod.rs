//! The `symtime` program: it turns arguments into calls of the library, and answers into output.

#![allow(clippy::field_reassign_with_default, reason = "it sets options as other crates must")]

mod basic;
mod budget;
mod cycle;
mod extras;
mod optimize;
mod options;
mod output;
mod search;
mod sens;
mod spice;
mod sweep;
mod usage;

use crate::{Result, Verdict};
use clap::{CommandFactory, FromArgMatches, Parser};
use std::ffi::OsString;

/// Symbolic timing analysis: every transition time of a digital circuit in closed form.
#[derive(Parser)]
#[command(
    name = "symtime",
    version,
    after_help = "`symtime examples` writes the files that each command's example uses.\nExit status: 0 done or yes, 1 no, 2 bad input, 3 undecided or incomplete.\nUnits: ps, fF, kΩ."
)]
enum Command {
    Info(basic::Info),
    Model(basic::Model),
    Formulas(basic::Formulas),
    Eval(basic::Eval),
    Check(basic::Check),
    Sens(sens::Sens),
    Sweep(sweep::Sweep),
    Optimize(optimize::Optimize),
    Constraints(search::Constraints),
    Solve(search::Solve),
    Prove(search::Prove),
    Explore(search::Explore),
    Characterize(spice::Characterize),
    Validate(spice::Validate),
    Cycle(cycle::Cycle),
    Ring(cycle::Ring),
    Report(extras::Report),
    Examples(extras::Examples),
    Completions(extras::Completions),
}

fn program() -> clap::Command {
    Command::command().mut_subcommands(usage::fitted)
}

fn run(command: Command) -> Result<Verdict> {
    match command {
        Command::Info(command) => command.run(),
        Command::Model(command) => command.run(),
        Command::Formulas(command) => command.run(),
        Command::Eval(command) => command.run(),
        Command::Check(command) => command.run(),
        Command::Sens(command) => command.run(),
        Command::Sweep(command) => command.run(),
        Command::Optimize(command) => command.run(),
        Command::Constraints(command) => command.run(),
        Command::Solve(command) => command.run(),
        Command::Prove(command) => command.run(),
        Command::Explore(command) => command.run(),
        Command::Characterize(command) => command.run(),
        Command::Validate(command) => command.run(),
        Command::Cycle(command) => command.run(),
        Command::Ring(command) => command.run(),
        Command::Report(command) => command.run(),
        Command::Examples(command) => command.run(),
        Command::Completions(command) => command.run(program()),
    }
}

/// Runs the program with these arguments, its own name first, and returns its exit status.
#[doc(hidden)]
pub fn run_program(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let outcome = program().try_get_matches_from(arguments).and_then(|matches| {
        let command = Command::from_arg_matches(&matches)?;
        let guarded = matches.subcommand().map_or(Ok(()), |(_, own)| usage::protect_inputs(own));
        Ok(guarded.and_then(|()| run(command)))
    });
    match outcome {
        Ok(Ok(verdict)) => verdict.exit_status(),
        Ok(Err(error)) => {
            output::tell(&format!("error: {error}"));
            error.exit_status()
        }
        Err(usage) => {
            _ = usage.print();
            if usage.use_stderr() { 2 } else { 0 }
        }
    }
}
