//! Flat structural Verilog: gate primitives, cell instances and `assign` between nets.

use super::{CellType, Netlist, Wire, primitive};
use crate::syntax::Scanner;
use rustc_hash::FxHashMap;
use symtime_core::{Error, Result, Source, Span};

const MAX_BUS_WIDTH: u32 = 1 << 20;
const FLATTEN: &str = "symtime reads flat structural Verilog; synthesise and flatten the design first, for example with Yosys";

pub(super) fn read(source: &Source, top: Option<&str>) -> Result<Netlist> {
    let mut scanner = Scanner::new(source);
    let mut modules = Vec::new();
    loop {
        let mut module =
            Module { scanner, netlist: Netlist::default(), buses: FxHashMap::default() };
        module.skip()?;
        if module.scanner.is_done() && !modules.is_empty() {
            break;
        }
        module.read()?;
        scanner = module.scanner;
        modules.push(module.netlist);
    }
    let names: Vec<String> = modules.iter().map(|module| module.name.clone()).collect();
    let chosen = match top {
        Some(top) => names.iter().position(|name| name == top),
        None => (names.len() == 1).then_some(0),
    };
    chosen.map(|index| modules.swap_remove(index)).ok_or_else(|| {
        Error::new(format!("{} has the modules {}", source.name, names.join(", ")))
            .help("choose one of them with --top")
    })
}

struct Module<'s> {
    scanner: Scanner<'s>,
    netlist: Netlist,
    buses: FxHashMap<&'s str, (u32, u32)>,
}

impl<'s> Module<'s> {
    /// Skips white space, comments, attributes and directives.
    fn skip(&mut self) -> Result<()> {
        loop {
            self.scanner.skip_space();
            let start = self.scanner.position;
            if self.scanner.eat("//")
                || ["`timescale", "`default_nettype", "`celldefine", "`endcelldefine"]
                    .iter()
                    .any(|word| self.scanner.eat(word))
            {
                self.scanner.take_while(|c| c != '\n' && c != '\r');
                continue;
            }
            let Some((_, close)) =
                [("/*", "*/"), ("(*", "*)")].into_iter().find(|(open, _)| self.scanner.eat(open))
            else {
                return Ok(());
            };
            let length = self.scanner.rest().find(close);
            self.scanner.position += length.ok_or_else(|| {
                self.scanner.error_from(start, "this is never closed").help(format!("add {close}"))
            })? + 2;
        }
    }

    fn eat(&mut self, text: &str) -> Result<bool> {
        self.skip().map(|()| self.scanner.eat(text))
    }

    fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text)? {
            Ok(())
        } else {
            Err(self
                .scanner
                .expected(&format!("`{text}`"))
                .help(format!("add it if it is missing; {FLATTEN}")))
        }
    }

    fn name(&mut self) -> Result<(&'s str, Span)> {
        self.skip()?;
        let start = self.scanner.position;
        let name = match self.scanner.peek() {
            Some('\\') => &self.scanner.take_while(|c| !c.is_whitespace())[1..],
            Some('0'..='9') => "",
            _ => self.scanner.take_while(|c| c.is_ascii_alphanumeric() || c == '_' || c == '$'),
        };
        if name.is_empty() {
            Err(self.scanner.expected("a name").help(FLATTEN))
        } else {
            Ok((name, self.scanner.span_from(start)))
        }
    }

    fn keyword(&mut self, words: &[&'static str]) -> Result<Option<&'static str>> {
        self.skip()?;
        let mut ahead = self.scanner.clone();
        let word = ahead.take_while(|c| c.is_ascii_alphanumeric() || c == '_' || c == '$');
        Ok(words.iter().copied().find(|known| *known == word).inspect(|_| self.scanner = ahead))
    }

    fn index(&mut self) -> Result<u32> {
        self.skip()?;
        let digits = self.scanner.take_while(|c| c.is_ascii_digit());
        digits.parse().map_err(|_| self.scanner.expected("a bit number").help(FLATTEN))
    }

    fn read(&mut self) -> Result<()> {
        if self.keyword(&["module"])?.is_none() {
            return Err(self
                .scanner
                .expected("`module`")
                .help("a netlist is structural Verilog or .bench"));
        }
        self.netlist.name = self.name()?.0.into();
        if self.eat("(")? && !self.eat(")")? {
            self.declarations(None, ")")?;
        }
        self.expect(";")?;
        loop {
            let start = self.skip().map(|()| self.scanner.position)?;
            match self.keyword(&[
                "endmodule",
                "input",
                "output",
                "wire",
                "supply0",
                "supply1",
                "assign",
                "always",
                "initial",
                "reg",
            ])? {
                Some("endmodule") => return Ok(()),
                Some("assign") => self.assignments()?,
                Some(word @ ("always" | "initial" | "reg")) => {
                    return Err(self
                        .scanner
                        .error_from(start, format!("`{word}` is behavioural code"))
                        .help(FLATTEN));
                }
                Some(role) => self.declarations(Some(role), ";")?,
                None => self.instances()?,
            }
        }
    }

    fn declarations(&mut self, mut role: Option<&'static str>, end: &str) -> Result<()> {
        let mut range = None;
        loop {
            if let Some(direction) = self.keyword(&["input", "output"])? {
                (role, range) = (Some(direction), None);
            }
            self.keyword(&["wire"])?;
            if self.eat("[")? {
                let start = self.scanner.position;
                let (first, (), last, ()) =
                    (self.index()?, self.expect(":")?, self.index()?, self.expect("]")?);
                if first.abs_diff(last) >= MAX_BUS_WIDTH {
                    return Err(self
                        .scanner
                        .error_from(start, format!("this bus has more than {MAX_BUS_WIDTH} bits"))
                        .help("check its range"));
                }
                range = Some((first, last));
            }
            let (name, span) = self.name()?;
            let bits: Vec<Wire> = match range {
                Some((first, last)) => {
                    self.buses.insert(name, (first.min(last), first.max(last)));
                    (first.min(last)..=first.max(last))
                        .map(|bit| self.netlist.wire(&format!("{name}[{bit}]")))
                        .collect()
                }
                None if role.is_some() => vec![self.netlist.wire(name)],
                None => Vec::new(),
            };
            if let ([wire], true) = (&bits[..], self.eat("=")?) {
                let (value, _) = self.signal()?;
                self.netlist.joined.push((*wire, value));
            }
            for wire in bits {
                match role {
                    Some("input") => self.netlist.inputs.push((wire, span)),
                    Some("output") => self.netlist.outputs.push((wire, span)),
                    Some("wire") => self.netlist.declared.push(wire),
                    Some(supply @ ("supply0" | "supply1")) => {
                        self.netlist.constants.push((wire, supply == "supply1", span))
                    }
                    _ => {}
                }
            }
            if !self.eat(",")? {
                return self.expect(end);
            }
        }
    }

    /// One bit: a net, a bit of a bus, or a constant.
    fn signal(&mut self) -> Result<(Wire, Span)> {
        let start = self.skip().map(|()| self.scanner.position)?;
        if self.scanner.peek().is_some_and(|c| c.is_ascii_digit() || c == '\'') {
            let value = match self
                .scanner
                .take_while(|c| c.is_ascii_alphanumeric() || c == '\'')
                .to_ascii_lowercase()
                .as_str()
            {
                "0" | "1'b0" | "1'h0" | "1'd0" => false,
                "1" | "1'b1" | "1'h1" | "1'd1" => true,
                _ => {
                    return Err(self
                        .scanner
                        .error_from(start, "expected a one-bit constant")
                        .help("write 1'b0 or 1'b1"));
                }
            };
            let (known, span) = (self.netlist.wire_names.len(), self.scanner.span_from(start));
            let wire = self.netlist.wire(if value { "1'b1" } else { "1'b0" });
            self.netlist
                .constants
                .extend((self.netlist.wire_names.len() > known).then_some((wire, value, span)));
            return Ok((wire, span));
        }
        let (name, span) = self.name()?;
        let bit = if self.eat("[")? { Some((self.index()?, self.expect("]")?).0) } else { None };
        match (self.buses.get(name), bit) {
            (None, None) => Ok((self.netlist.wire(name), span)),
            (Some(&(low, high)), Some(bit)) if (low..=high).contains(&bit) => {
                Ok((self.netlist.wire(&format!("{name}[{bit}]")), span))
            }
            _ => Err(self
                .scanner
                .error_from(start, format!("this is not one declared bit of `{name}`"))
                .help("connect one bit to each pin")),
        }
    }

    fn assignments(&mut self) -> Result<()> {
        loop {
            let (target, (), value) = (self.signal()?, self.expect("=")?, self.signal()?);
            self.netlist.joined.push((target.0, value.0));
            if !self.eat(",")? {
                return self.expect(";");
            }
        }
    }

    fn instances(&mut self) -> Result<()> {
        let (cell, span) = self.name()?;
        // The model replaces any delay that the netlist states.
        if self.eat("#")? {
            if self.eat("(")? {
                self.scanner.take_while(|c| c != ')');
                self.expect(")")?;
            } else {
                self.scanner.take_while(|c| c.is_ascii_digit() || c == '.');
            }
        }
        loop {
            let name =
                if self.eat("(")? { None } else { Some((self.name()?.0, self.expect("(")?).0) };
            let (pins, wires) = self.connections()?;
            let cell_type =
                match primitive(cell, wires.len().saturating_sub(1)).filter(|_| pins.is_none()) {
                    Some(function) => CellType::Primitive { name: cell.into(), function },
                    None => CellType::Named { name: cell.into(), pins },
                };
            self.netlist.add_instance(name, cell_type, wires, span);
            if !self.eat(",")? {
                return self.expect(";");
            }
        }
    }

    #[allow(clippy::type_complexity, reason = "the two halves of a connection list")]
    fn connections(&mut self) -> Result<(Option<Vec<String>>, Vec<(Wire, Span)>)> {
        let by_name = self.skip().map(|()| self.scanner.peek() == Some('.'))?;
        let (mut pins, mut wires) = (Vec::new(), Vec::new());
        loop {
            if by_name {
                let ((), (pin, _), ()) = (self.expect(".")?, self.name()?, self.expect("(")?);
                if !self.eat(")")? {
                    pins.push(pin.to_owned());
                    wires.push((self.signal()?, self.expect(")")?).0);
                }
            } else {
                wires.push(self.signal()?);
            }
            if !self.eat(",")? {
                return self.expect(")").map(|()| (by_name.then_some(pins), wires));
            }
        }
    }
}
