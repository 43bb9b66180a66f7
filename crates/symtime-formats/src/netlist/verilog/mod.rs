//! Structural Verilog.

mod bits;
mod declarations;
mod expression;
mod instances;
mod lexer;

pub(super) use lexer::Macros;

use super::{Module, SYNTHESISE, Sources, Wire};
use bits::Bits;
use declarations::Net;
use lexer::{Class, Lexeme, Lexer};
use rustc_hash::FxHashMap;
use symtime_core::{Error, Result, Source, Span};

const MAX_BUS_WIDTH: usize = 1 << 20;

const BEHAVIOURAL: [&str; 16] = [
    "always",
    "always_comb",
    "always_ff",
    "always_latch",
    "initial",
    "reg",
    "integer",
    "real",
    "function",
    "task",
    "generate",
    "genvar",
    "for",
    "if",
    "case",
    "begin",
];

/// What is known inside one module.
#[derive(Default)]
struct Scope<'s> {
    module: Module,
    nets: FxHashMap<&'s str, Net>,
    parameters: FxHashMap<&'s str, Option<i64>>,
    bits: Bits,
    /// The wires of the constants 0 and 1.
    constants: [Option<Wire>; 2],
    /// By the cell's name with whether it has parameters, then each pin with its width.
    types: FxHashMap<Vec<(&'s str, usize)>, u32>,
    /// The tokens of a port list, which can be read only after the declarations.
    header: Vec<Lexeme<'s>>,
    /// Buffers that each instance uses in turn.
    connections: instances::Connections<'s>,
    has_defparam: bool,
    has_unknown_bits: bool,
}

struct Parser<'s, 'm> {
    sources: &'s Sources,
    lexer: Lexer<'s, 'm>,
    token: Lexeme<'s>,
    /// Tokens to read before the lexer's, the next one last.
    replay: Vec<Lexeme<'s>>,
    depth: usize,
    scope: Scope<'s>,
}

pub(super) fn read<'s>(
    sources: &'s Sources,
    source: &'s Source,
    base: usize,
    macros: &mut Macros<'s>,
) -> Result<Vec<Module>> {
    let mut lexer = Lexer::new(sources, source, base, macros);
    let token = lexer.next()?;
    let mut parser =
        Parser { sources, lexer, token, replay: Vec::new(), depth: 0, scope: Scope::default() };
    let mut modules = Vec::new();
    while parser.token.class != Class::End {
        if !parser.eat(";")? {
            modules.push(parser.module()?);
        }
    }
    Ok(modules)
}

impl<'s> Parser<'s, '_> {
    #[inline(always)]
    fn advance(&mut self) -> Result<Lexeme<'s>> {
        let next = match self.replay.pop() {
            Some(next) => next,
            None => self.lexer.next()?,
        };
        Ok(std::mem::replace(&mut self.token, next))
    }

    /// The keyword or mark that comes next, or nothing.
    fn peek(&self) -> &'s str {
        if matches!(self.token.class, Class::Word | Class::Mark) { self.token.text } else { "" }
    }

    #[inline(always)]
    fn eat(&mut self, text: &str) -> Result<bool> {
        if self.peek() == text { self.advance().map(|_| true) } else { Ok(false) }
    }

    fn fault(&self, span: Span, message: impl Into<String>, help: &str) -> Error {
        self.sources.error(span, message).help(help)
    }

    #[cold]
    fn expected(&self, what: &str) -> Error {
        let found = if self.token.class == Class::End {
            "the end".into()
        } else {
            format!("`{:.40}`", self.token.text)
        };
        // An operator that only behavioural code has is no slip of the pen.
        let help = match self.token.class {
            Class::Mark if !"();,".contains(self.token.text) => {
                &format!("add it if it is missing; {SYNTHESISE}")
            }
            _ => "add it if it is missing",
        };
        self.fault(self.token.span, format!("expected {what}, found {found}"), help)
    }

    #[inline(always)]
    fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text)? { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    fn is_at_name(&self) -> bool {
        matches!(self.token.class, Class::Word | Class::Escaped)
            && !self.token.text.is_empty()
            && self.peek() != "endmodule"
    }

    fn name(&mut self) -> Result<Lexeme<'s>> {
        if self.is_at_name() { self.advance() } else { Err(self.expected("a name")) }
    }

    fn skip_to(&mut self, end: &str) -> Result<()> {
        while self.peek() != end {
            if self.token.class == Class::End {
                return Err(self.expected(&format!("`{end}`")));
            }
            self.advance()?;
        }
        Ok(())
    }

    /// The tokens after a `(` up to its `)`, which is included.
    fn bracketed(&mut self) -> Result<Vec<Lexeme<'s>>> {
        let (mut tokens, mut depth) = (Vec::new(), 1);
        while depth > 0 {
            match self.peek() {
                "(" => depth += 1,
                ")" => depth -= 1,
                ";" | "endmodule" => return Err(self.expected("`)`")),
                _ if self.token.class == Class::End => return Err(self.expected("`)`")),
                _ => {}
            }
            tokens.push(self.advance()?);
        }
        Ok(tokens)
    }

    /// Skips a drive strength and a `#` with its delays or parameters, and says whether there was a `#`.
    fn skip_delay(&mut self) -> Result<bool> {
        if self.peek() == "(" {
            let open = self.advance()?;
            let strength = self.peek().strip_suffix(['0', '1']).unwrap_or("");
            let is_strength = ["strong", "weak", "pull", "highz", "supply"].contains(&strength);
            if is_strength {
                self.bracketed()?;
            } else {
                self.replay.push(std::mem::replace(&mut self.token, open));
            }
        }
        let has_delay = self.eat("#")?;
        if has_delay && self.advance()?.text == "(" {
            self.bracketed()?;
        }
        Ok(has_delay)
    }

    fn module(&mut self) -> Result<Module> {
        let end = match self.peek() {
            "module" | "macromodule" => "endmodule",
            "primitive" => "endprimitive",
            _ => {
                return Err(self
                    .expected("`module`")
                    .help("a netlist is structural Verilog, BLIF or .bench"));
            }
        };
        self.advance()?;
        let name = self.name()?;
        let is_marked_top = std::mem::take(&mut self.lexer.saw_top);
        self.scope.module =
            Module { name: name.text.into(), span: name.span, is_marked_top, ..Module::default() };
        if let Err(fault) = self.body(end) {
            // Libraries of simulation models hold much that is never used.
            if self.lexer.has_failed || self.skip_to(end).is_err() {
                return Err(fault);
            }
            self.scope.module.fault = Some(fault);
        }
        if let Err(fault) = self.header_ports() {
            self.scope.module.fault.get_or_insert(fault);
            self.skip_to(end)?;
        }
        self.separate_names();
        self.initial_state();
        if self.scope.has_defparam {
            for cell_type in &mut self.scope.module.types {
                if let super::CellType::Named(named) = cell_type {
                    named.has_parameters = true;
                }
            }
        }
        self.advance()?;
        if self.eat(":")? {
            self.name()?;
        }
        Ok(std::mem::take(&mut self.scope).module)
    }

    fn body(&mut self, end: &str) -> Result<()> {
        if self.eat("#")? {
            self.expect("(")?;
            self.parameters(")")?;
        }
        if self.eat("(")? && !self.eat(")")? {
            match self.peek() {
                "input" | "output" | "inout" => self.declarations(")")?,
                _ => self.scope.header = self.bracketed()?,
            }
        }
        self.expect(";")?;
        while self.peek() != end {
            self.scope.bits.clear();
            match self.peek() {
                ";" => drop(self.advance()?),
                "input" | "output" | "inout" | "wire" | "tri" | "uwire" | "logic" | "supply0"
                | "supply1" | "wand" | "wor" => self.declarations(";")?,
                "parameter" | "localparam" => self.parameters(";")?,
                "assign" => self.assignments()?,
                "specify" => self.skip_to("endspecify").and_then(|()| self.expect("endspecify"))?,
                word @ ("defparam" | "specparam" | "timeunit" | "timeprecision") => {
                    self.scope.has_defparam |= word == "defparam";
                    self.skip_to(";")?;
                }
                "module" => return Err(self.expected("`endmodule`")),
                word if word == "table" || BEHAVIOURAL.contains(&word) => {
                    return Err(self.behavioural());
                }
                _ => self.instances()?,
            }
        }
        Ok(())
    }

    fn behavioural(&self) -> Error {
        self.fault(
            self.token.span,
            format!("`{}` is behavioural code", self.token.text),
            SYNTHESISE,
        )
    }

    fn warn(&mut self, span: Span, message: &str) {
        self.scope.module.warnings.push(format!("{}: {message}", self.sources.place(span)));
    }

    /// Workcraft lists every net after a heading, with `!` before those that start at 0.
    fn initial_state(&mut self) {
        for (text, span) in std::mem::take(&mut self.lexer.initial_state) {
            let module = &mut self.scope.module;
            let wires: FxHashMap<&str, Wire> = module
                .wire_names
                .iter()
                .zip(0..)
                .map(|(name, wire)| (&**name, Wire(wire)))
                .collect();
            let mut unknown = None;
            for word in text.split_whitespace() {
                match wires.get(word.trim_start_matches(['!', '\\'])) {
                    Some(&wire) => module.initial.push((wire, !word.starts_with('!'))),
                    None => unknown = unknown.or(Some(word)),
                }
            }
            if let Some(word) = unknown {
                self.warn(span, &format!("the initial state names `{word}`, which is no net here"));
            }
        }
    }
}
