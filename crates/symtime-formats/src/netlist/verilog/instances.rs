//! The statements that make gates: instances and assignments.

use super::Parser;
use super::bits::{Bit, Value};
use super::declarations::indices;
use super::lexer::{Class, Lexeme};
use crate::netlist::{CellType, MAX_INSTANCES, Named, Wire, primitive};
use symtime_core::{Result, Span};

const PRIMITIVES: [&str; 8] = ["and", "nand", "or", "nor", "xor", "xnor", "buf", "not"];

/// An instance's type and wires. The type is its cell with a flag for parameters, then each pin with its width.
#[derive(Default)]
pub(super) struct Connections<'s> {
    key: Vec<(&'s str, usize)>,
    wires: Vec<(Wire, Span)>,
    /// Room for one connection's bits.
    bits: Vec<Bit>,
}

impl<'s> Parser<'s, '_> {
    pub(super) fn wires_only(&self, bits: &[Bit], span: Span) -> Result<Vec<Wire>> {
        let wires =
            bits.iter().map(|bit| if let Bit::Wire(wire) = bit { Some(*wire) } else { None });
        wires.collect::<Option<_>>().ok_or_else(|| {
            self.fault(
                span,
                "only nets can stand here",
                "write a net, some of its bits, or a concatenation of them",
            )
        })
    }

    pub(super) fn assignments(&mut self) -> Result<()> {
        self.advance()?;
        let has_delay = self.skip_delay()?;
        loop {
            let span = self.token.span;
            let (target, (), value) = (self.primary()?, self.expect("=")?, self.expression()?);
            self.assign(&self.wires_only(&target.bits, span)?, &value, has_delay, span)?;
            if !self.eat(",")? {
                return self.expect(";");
            }
        }
    }

    /// Each bit is one gate. A plain copy is another name for its net, unless it has a delay.
    pub(super) fn assign(
        &mut self,
        targets: &[Wire],
        value: &Value,
        has_delay: bool,
        span: Span,
    ) -> Result<()> {
        self.note_delay(has_delay, span);
        for (place, &target) in targets.iter().enumerate() {
            match value.bit(place) {
                Bit::Floating => {}
                Bit::Constant(value) => self.scope.module.constants.push((target, value, span)),
                Bit::Wire(wire) if !has_delay => self.scope.module.joined.push((target, wire)),
                bit => {
                    self.spend(self.scope.bits.size(bit), span)?;
                    let (program, inputs) = self.scope.bits.program(bit);
                    let module = &mut self.scope.module;
                    let cell_type = module.add_type(CellType::Primitive {
                        name: "assign".into(),
                        arity: inputs.len(),
                        program,
                    });
                    module.add_instance(
                        None,
                        cell_type,
                        std::iter::once(target).chain(inputs).map(|wire| (wire, span)),
                        span,
                    );
                }
            }
        }
        Ok(())
    }

    fn note_delay(&mut self, has_delay: bool, span: Span) {
        if has_delay {
            self.scope.module.first_delay.get_or_insert(span);
        }
    }

    /// The wire that carries a bit to a pin.
    fn wire_of(&mut self, bit: Bit, span: Span) -> Result<Wire> {
        let module = &mut self.scope.module;
        Ok(match bit {
            Bit::Wire(wire) => wire,
            Bit::Constant(value) => {
                *self.scope.constants[usize::from(value)].get_or_insert_with(|| {
                    let wire = module.add_wire(if value { "1'b1" } else { "1'b0" }, false);
                    module.constants.push((wire, value, span));
                    wire
                })
            }
            Bit::Floating | Bit::Node(_) => {
                let wire = module.add_wire(format!("${}", module.wire_names.len()), true);
                self.assign(&[wire], &Value::new(vec![bit]), false, span)?;
                wire
            }
        })
    }

    pub(super) fn instances(&mut self) -> Result<()> {
        let cell = self.name()?;
        let has_parameters = self.skip_delay()?;
        loop {
            let name = if self.peek() == "(" { None } else { Some(self.name()?.text) };
            let range = self.range()?;
            let mut connections = std::mem::take(&mut self.scope.connections);
            connections.key.clear();
            connections.wires.clear();
            connections.key.push((cell.text, usize::from(has_parameters)));
            self.expect("(")?;
            self.connections(&mut connections)?;
            match (name, range) {
                (Some(name), Some(range)) => self.array(cell, name, range, &connections)?,
                _ => self.instance(cell, name, &connections)?,
            }
            self.scope.connections = connections;
            if !self.eat(",")? {
                return self.expect(";");
            }
        }
    }

    fn connections(&mut self, connections: &mut Connections<'s>) -> Result<()> {
        let (is_by_name, mut bits) = (self.peek() == ".", std::mem::take(&mut connections.bits));
        if self.eat(")")? {
            return Ok(());
        }
        loop {
            let (mut pin, mut span) = ("", self.token.span);
            if is_by_name {
                pin = (self.expect(".")?, self.name()?).1.text;
                if self.eat("(")? {
                    span = self.token.span;
                    self.add_optional_bits(&mut bits)?;
                    self.expect(")")?;
                } else {
                    bits.extend(self.net(pin).wires().map(Bit::Wire));
                }
            } else {
                self.add_optional_bits(&mut bits)?;
            }
            connections.key.push((pin, bits.len()));
            for bit in bits.drain(..) {
                connections.wires.push((self.wire_of(bit, span)?, span));
            }
            if !self.eat(",")? {
                connections.bits = bits;
                return self.expect(")");
            }
        }
    }

    /// Each instance of an array gets its share of a connection, or all of one that cannot be shared.
    fn array(
        &mut self,
        cell: Lexeme<'s>,
        name: &str,
        range: (i32, i32),
        all: &Connections<'s>,
    ) -> Result<()> {
        let count = indices(range).count();
        for (place, index) in indices(range).enumerate() {
            let (mut own, mut rest) =
                (Connections { key: vec![all.key[0]], ..Connections::default() }, &all.wires[..]);
            for &(pin, width) in &all.key[1..] {
                let wires = rest.split_off(..width).unwrap_or(&[]);
                let share = if width % count == 0 {
                    &wires[place * (width / count)..][..width / count]
                } else {
                    wires
                };
                own.key.push((pin, share.len()));
                own.wires.extend(share);
            }
            self.spend(own.wires.len() + own.key.len(), cell.span)?;
            self.instance(cell, Some(&format!("{name}[{index}]")), &own)?;
        }
        Ok(())
    }

    fn instance(
        &mut self,
        cell: Lexeme<'s>,
        name: Option<&str>,
        connections: &Connections<'s>,
    ) -> Result<()> {
        let (key, pins) = (&connections.key, &connections.key[1..]);
        if self.scope.module.instances.len() >= MAX_INSTANCES {
            return Err(self.fault(
                cell.span,
                format!("this module has more than {MAX_INSTANCES} instances"),
                "analyse a part of the design",
            ));
        }
        if cell.class == Class::Word
            && PRIMITIVES.contains(&cell.text)
            && pins.iter().all(|pin| pin.0.is_empty())
        {
            self.note_delay(key[0].1 == 1, cell.span);
            return self.gate(cell, name, connections);
        }
        let module = &mut self.scope.module;
        let cell_type = self.scope.types.get(key).copied().unwrap_or_else(|| {
            let named = Named::new(
                cell.text,
                pins.iter().map(|&(pin, width)| (Some(pin).filter(|pin| !pin.is_empty()), width)),
            );
            let cell_type =
                module.add_type(CellType::Named(Named { has_parameters: key[0].1 == 1, ..named }));
            self.scope.types.insert(key.clone(), cell_type);
            cell_type
        });
        module.add_instance(
            name.map(Box::from),
            cell_type,
            connections.wires.iter().copied(),
            cell.span,
        );
        Ok(())
    }

    fn gate(
        &mut self,
        cell: Lexeme<'s>,
        name: Option<&str>,
        connections: &Connections<'s>,
    ) -> Result<()> {
        let (mut wires, mut rest) =
            (Vec::with_capacity(connections.key.len()), &connections.wires[..]);
        for &(_, width) in &connections.key[1..] {
            let is_constant =
                |(wire, _): &(Wire, Span)| self.scope.constants.contains(&Some(*wire));
            match rest.split_off(..width) {
                Some([low, high @ ..]) if high.iter().all(is_constant) => wires.push(*low),
                _ => {
                    return Err(self.fault(
                        cell.span,
                        "each terminal of a gate takes one bit",
                        "connect one bit to each, or make an array of gates",
                    ));
                }
            }
        }
        // A buffer or an inverter may have many outputs.
        let outputs =
            if matches!(cell.text, "buf" | "not") { wires.len().saturating_sub(1) } else { 1 };
        let Some(gate) =
            primitive(cell.text, wires.len().saturating_sub(outputs)).filter(|_| outputs > 0)
        else {
            return Err(self.fault(
                cell.span,
                "this gate has no input",
                "list the output first, then every input",
            ));
        };
        let module = &mut self.scope.module;
        let cell_type = module.add_type(gate);
        for output in &wires[..outputs] {
            let name = name.filter(|_| outputs == 1).map(Box::from);
            module.add_instance(
                name,
                cell_type,
                std::iter::once(output).chain(&wires[outputs..]).copied(),
                cell.span,
            );
        }
        Ok(())
    }
}
