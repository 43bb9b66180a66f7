//! Results go to standard output or a file; messages go to standard error.

use clap::Args;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use symtime::{Answer, Format, Result, Verdict};

#[derive(Args)]
pub struct OutputArgs {
    /// text or json; where they make sense, latex, sympy, sage, python, c, smt2, csv, vcd or svg
    #[arg(long, value_name = "FORMAT", default_value = "text", help_heading = "Output")]
    pub format: Format,
    /// Write the result to this file, whole or not at all
    #[arg(short, long, value_name = "FILE", help_heading = "Output")]
    pub output: Option<PathBuf>,
}

impl OutputArgs {
    pub fn deliver(&self, answer: &dyn Answer) -> Result<Verdict> {
        match self.output.as_ref().filter(|path| path.as_os_str() != "-") {
            Some(path) => answer.save(self.format, path)?,
            None => {
                let mut stdout = BufWriter::with_capacity(1 << 16, Stdout { is_closed: false });
                let written =
                    answer.write(self.format, &mut stdout).and_then(|()| Ok(stdout.flush()?));
                // A reader such as `head` may leave early, and that is no error.
                if !stdout.get_ref().is_closed {
                    written?;
                }
            }
        }
        Ok(answer.verdict())
    }
}

struct Stdout {
    is_closed: bool,
}

impl Stdout {
    fn watch<T>(&mut self, result: io::Result<T>) -> io::Result<T> {
        result.inspect_err(|error| self.is_closed |= error.kind() == io::ErrorKind::BrokenPipe)
    }
}

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.watch(io::stdout().write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.watch(io::stdout().flush())
    }
}

/// Writes a message. Unlike `eprintln!`, it does not panic if nobody listens.
pub fn tell(message: &str) {
    let _ = writeln!(io::stderr(), "{message}");
}
