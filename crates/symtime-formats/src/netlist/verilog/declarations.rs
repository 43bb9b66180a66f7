//! Ports, nets and parameters.

use super::bits::Bit;
use super::lexer::Lexeme;
use super::{MAX_BUS_WIDTH, Parser};
use crate::netlist::{Direction, MAX_WIRES, Port, Wire};
use rustc_hash::FxHashMap;
use symtime_core::Result;

/// A scalar or a bus, whose wires follow one another from the right index to the left.
#[derive(Clone, Copy)]
pub struct Net {
    pub first: Wire,
    /// The left and the right index.
    pub range: Option<(i32, i32)>,
}

impl Net {
    pub fn wires(self) -> impl Iterator<Item = Wire> {
        (0..=self.range.map_or(0, |(left, right)| left.abs_diff(right)))
            .map(move |place| Wire(self.first.0 + place))
    }

    pub fn bit(self, index: i64) -> Option<Wire> {
        let ((left, right), index) = (self.range?, i32::try_from(index).ok()?);
        (left.min(right)..=left.max(right))
            .contains(&index)
            .then(|| Wire(self.first.0 + index.abs_diff(right)))
    }
}

/// The indices of a range, from the right one to the left.
pub fn indices((left, right): (i32, i32)) -> impl Iterator<Item = i32> {
    (0..=left.abs_diff(right) as i32)
        .map(move |place| if left >= right { right + place } else { right - place })
}

impl<'s> Parser<'s, '_> {
    pub(super) fn range(&mut self) -> Result<Option<(i32, i32)>> {
        let span = self.token.span;
        if !self.eat("[")? {
            return Ok(None);
        }
        let (left, (), right, ()) =
            (self.integer()?, self.expect(":")?, self.integer()?, self.expect("]")?);
        match (i32::try_from(left), i32::try_from(right)) {
            (Ok(left), Ok(right)) if (left.abs_diff(right) as usize) < MAX_BUS_WIDTH => {
                Ok(Some((left, right)))
            }
            _ => Err(self.fault(
                span,
                format!("this bus has more than {MAX_BUS_WIDTH} bits, or an index beyond 32 bits"),
                "check its range",
            )),
        }
    }

    fn declare(&mut self, name: Lexeme<'s>, range: Option<(i32, i32)>) -> Result<Net> {
        let module = &mut self.scope.module;
        let first = Wire(module.wire_names.len() as u32);
        let net = *self.scope.nets.entry(name.text).or_insert(Net { first, range });
        match range {
            _ if net.range != range => {
                return Err(self.fault(
                    name.span,
                    format!("`{}` has another width earlier", name.text),
                    "declare it before its first use, and with one range",
                ));
            }
            _ if net.first != first => module.is_declared[net.first.index()] = true,
            None => drop(module.add_wire(name.text, true)),
            Some(_) if first.index() > MAX_WIRES / 5 => {
                return Err(self.fault(
                    name.span,
                    format!("this module declares more than {} bits", MAX_WIRES / 5),
                    "check the ranges of its buses",
                ));
            }
            Some(range) => indices(range)
                .for_each(|index| _ = module.add_wire(format!("{}[{index}]", name.text), true)),
        }
        Ok(net)
    }

    /// One statement, or with `end` a `)`, a whole list of ports.
    pub(super) fn declarations(&mut self, end: &str) -> Result<()> {
        let (mut direction, mut supply, mut range, mut has_delay) = (None, None, None, false);
        loop {
            let mut has_keyword = false;
            loop {
                match self.peek() {
                    "input" => direction = Some(Direction::Input),
                    "output" => direction = Some(Direction::Output),
                    "inout" => direction = Some(Direction::Inout),
                    word @ ("supply0" | "supply1") => supply = Some(word == "supply1"),
                    "wire" | "tri" | "uwire" | "logic" | "wand" | "wor" | "signed" | "scalared"
                    | "vectored" => {}
                    // A `reg` is reported where something assigns it, so that the ports are still known.
                    "reg" if direction.is_some() => {}
                    _ => break,
                }
                has_keyword = self.advance().map(|_| true)?;
            }
            if has_keyword {
                has_delay = self.skip_delay()?;
                range = self.range()?;
                has_delay |= self.skip_delay()?;
            }
            let name = self.name()?;
            let net = self.declare(name, range)?;
            let module = &mut self.scope.module;
            if let Some(direction) = direction {
                module.terminals.extend(net.wires().map(|wire| (wire, direction, name.span)));
                module.ports.extend((end == ")").then(|| Port {
                    name: name.text.into(),
                    direction,
                    wires: net.wires().collect(),
                }));
            }
            if let Some(value) = supply {
                module.constants.extend(net.wires().map(|wire| (wire, value, name.span)));
            }
            if self.eat("=")? {
                let value = self.expression()?;
                self.assign(&net.wires().collect::<Vec<Wire>>(), &value, has_delay, name.span)?;
            }
            if !self.eat(",")? {
                return self.expect(end);
            }
        }
    }

    /// A parameter that is no integer gets no value, and is an error only where it is used.
    pub(super) fn parameters(&mut self, end: &str) -> Result<()> {
        while !self.eat(end)? {
            while ["parameter", "localparam", "integer", "real", "signed"].contains(&self.peek()) {
                self.advance()?;
            }
            self.range()?;
            let (name, ()) = (self.name()?, self.expect("=")?);
            let was_used = self.scope.module.uses_parameters;
            let mut value = self.integer().ok();
            self.scope.module.uses_parameters = was_used;
            while self.peek() != end && !self.eat(",")? {
                value = None;
                if self.lexer.has_failed
                    || self.peek() == "endmodule"
                    || self.token.class == super::Class::End
                {
                    return Err(self.expected(&format!("`{end}`")));
                } else if self.advance()?.text == "(" {
                    self.bracketed()?;
                }
            }
            self.scope.parameters.insert(name.text, value);
        }
        Ok(())
    }

    /// Reads the list of ports that was put aside, now that their widths are known.
    pub(super) fn header_ports(&mut self) -> Result<()> {
        if self.scope.header.is_empty() {
            return Ok(());
        }
        self.replay.push(self.token);
        self.replay.extend(self.scope.header.drain(..).rev());
        self.advance()?;
        let directions: FxHashMap<Wire, Direction> = self
            .scope
            .module
            .terminals
            .iter()
            .map(|&(wire, direction, _)| (wire, direction))
            .collect();
        loop {
            let start = self.token;
            let (name, bits) = if self.eat(".")? {
                let (name, ()) = (self.name()?.text, self.expect("(")?);
                (name, (self.optional_bits()?, self.expect(")")?).0)
            } else {
                (if self.is_at_name() { start.text } else { "" }, self.optional_bits()?)
            };
            let wires = self.wires_only(&bits, start.span)?;
            let direction = match wires.first().map(|wire| directions.get(wire)) {
                Some(None) if self.scope.module.fault.is_none() => {
                    return Err(self.fault(
                        start.span,
                        "this port has no direction",
                        "declare it as an input or an output",
                    ));
                }
                direction => direction.flatten().copied().unwrap_or(Direction::Inout),
            };
            self.scope.module.ports.push(Port { name: name.into(), direction, wires });
            if !self.eat(",")? {
                return self.expect(")");
            }
        }
    }

    /// An expression's bits, or none if it is left out.
    fn optional_bits(&mut self) -> Result<Vec<Bit>> {
        let mut bits = Vec::new();
        self.add_optional_bits(&mut bits).map(|()| bits)
    }

    pub(super) fn add_optional_bits(&mut self, bits: &mut Vec<Bit>) -> Result<()> {
        if matches!(self.peek(), "," | ")") {
            return Ok(());
        }
        // Nearly every connection is one name, which needs none of the expression parser.
        if self.is_at_name() && self.scope.parameters.is_empty() {
            let name = self.advance()?;
            if matches!(self.peek(), "," | ")") {
                bits.extend(self.net(name.text).wires().map(Bit::Wire));
                return self.spend(bits.len(), name.span);
            }
            self.replay.push(std::mem::replace(&mut self.token, name));
        }
        bits.extend(self.expression()?.bits);
        Ok(())
    }

    /// The scalar `\a[1] ` keeps its backslash if a bus `a` has a bit of that name.
    pub(super) fn separate_names(&mut self) {
        let nets = &self.scope.nets;
        for (name, net) in nets.iter().filter(|(_, net)| net.range.is_none()) {
            let as_bit = || {
                let (bus, index) = name.strip_suffix(']')?.rsplit_once('[')?;
                nets.get(bus)?.bit(index.parse().ok()?)
            };
            if as_bit().is_some() {
                self.scope.module.wire_names[net.first.index()] = format!("\\{name}").into();
            }
        }
    }
}
