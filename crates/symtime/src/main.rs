//! The `symtime` program.

fn main() -> std::process::ExitCode {
    symtime::run_program(std::env::args_os()).into()
}
