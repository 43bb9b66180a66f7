//! `ring`: the netlist of a self-timed ring.

use crate::answer::{Render, write_json};
use crate::{Error, Format, Result};
use std::io::Write;

const MOST_STAGES: usize = 100_000;

/// A self-timed ring: stage `ci` is a C gate of its predecessor and of `ni`, its inverted successor.
///
/// A stage holds a token while it differs from its successor.
#[derive(Clone, Debug)]
pub struct Ring {
    values: Vec<bool>,
    tokens: usize,
}

impl Ring {
    /// A ring whose tokens start side by side.
    pub fn packed(stages: usize, tokens: usize) -> Result<Ring> {
        Ring::new(stages, tokens, |stage| stage < tokens && stage % 2 == 0)
    }

    /// A ring whose tokens start as far apart as they can.
    pub fn spread(stages: usize, tokens: usize) -> Result<Ring> {
        Ring::new(stages, tokens, |stage| (stage * tokens / stages).is_multiple_of(2))
    }

    fn new(stages: usize, tokens: usize, value: impl Fn(usize) -> bool) -> Result<Ring> {
        if !(3..=MOST_STAGES).contains(&stages) {
            return Err(Error::new(format!("--stages {stages} is out of range"))
                .help(format!("give a number from 3 to {MOST_STAGES}")));
        }
        if tokens % 2 == 1 || !(2..stages).contains(&tokens) {
            return Err(Error::new(format!(
                "a ring of {stages} stages cannot run with --tokens {tokens}"
            ))
            .help(format!("give an even number from 2 to {}", (stages - 1) / 2 * 2)));
        }
        Ok(Ring { values: (0..stages).map(value).collect(), tokens })
    }

    /// The ring in Verilog, which states its own initial values.
    pub fn verilog(&self) -> String {
        let (stages, tokens) = (self.values.len(), self.tokens);
        let mut lines = vec![
            format!(
                "// A self-timed ring of {stages} stages with {tokens} tokens, written by `symtime ring`."
            ),
            "module ring (c0);\n  output c0;\n".into(),
        ];
        let mut state = String::from("  //");
        for (stage, &value) in self.values.iter().enumerate() {
            let (before, after) = ((stage + stages - 1) % stages, (stage + 1) % stages);
            lines.push(format!("  C2 g{stage} (.A(c{before}), .B(n{stage}), .Q(c{stage}));"));
            lines.push(format!("  not (n{stage}, c{after});"));
            let [own, inverted] =
                [value, !self.values[after]].map(|high| if high { "" } else { "!" });
            state += &format!(" {own}c{stage} {inverted}n{stage}");
        }
        lines.extend([
            "\n  // signal values at the initial state:".into(),
            state,
            "endmodule\n".into(),
        ]);
        lines.join("\n")
    }
}

impl Render for Ring {
    fn emit(&self, format: Format, out: &mut dyn Write) -> Result<()> {
        if format == Format::Text {
            return Ok(out.write_all(self.verilog().as_bytes())?);
        }
        let (stages, tokens) = (self.values.len(), self.tokens);
        write_json(
            &serde_json::json!({"stages": stages, "tokens": tokens, "verilog": self.verilog()}),
            out,
        )
    }
}
