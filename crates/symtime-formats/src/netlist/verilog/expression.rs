//! Expressions over nets, and the integer ones of ranges.

use super::bits::{Bit, Bits, Value, ZERO};
use super::declarations::Net;
use super::lexer::{Class, Lexeme};
use super::{MAX_BUS_WIDTH, Parser, SYNTHESISE};
use crate::netlist::Wire;
use symtime_core::logic::Token::{And, Or, Xor};
use symtime_core::{Result, Span};

const MAX_DEPTH: usize = 200;
/// The bits and operators in the expressions of one module.
const MAX_WORK: usize = 100_000_000;

/// How tightly a binary operator binds.
fn precedence(operator: &str) -> Option<u8> {
    Some(match operator {
        "||" => 1,
        "&&" => 2,
        "|" => 3,
        "^" | "~^" | "^~" => 4,
        "&" => 5,
        "==" | "!=" | "===" | "!==" => 6,
        "<<" | ">>" | "<" | ">" | "+" | "-" | "*" | "/" | "%" => 7,
        _ => return None,
    })
}

fn bits_of(number: u128, width: usize) -> Vec<Bit> {
    (0..width).map(|place| Bit::Constant(place < 128 && number >> place & 1 == 1)).collect()
}

impl<'s> Parser<'s, '_> {
    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth >= MAX_DEPTH {
            return Err(self.fault(
                self.token.span,
                format!("this nests more than {MAX_DEPTH} deep"),
                "split the expression",
            ));
        }
        self.depth += 1;
        let result = parse(self);
        self.depth -= 1;
        result
    }

    pub(super) fn spend(&mut self, work: usize, span: Span) -> Result<()> {
        self.scope.bits.work = self.scope.bits.work.saturating_add(work);
        if self.scope.bits.work > MAX_WORK {
            return Err(self.fault(
                span,
                format!("this module's expressions have more than {MAX_WORK} bits and operators"),
                SYNTHESISE,
            ));
        }
        Ok(())
    }

    fn require_width(&self, width: i64, span: Span) -> Result<usize> {
        (usize::try_from(width).ok().filter(|&width| width <= MAX_BUS_WIDTH)).ok_or_else(|| {
            self.fault(
                span,
                format!("this has a negative width, or more than {MAX_BUS_WIDTH} bits"),
                "check its size",
            )
        })
    }

    pub(super) fn expression(&mut self) -> Result<Value> {
        let span = self.token.span;
        let mut value = self.binary(0)?;
        if self.eat("?")? {
            let (then, (), otherwise) =
                (self.nested(Self::expression)?, self.expect(":")?, self.nested(Self::expression)?);
            let bits = &mut self.scope.bits;
            let holds = bits.reduce(Or(2), &value.bits);
            let fails = bits.not(holds);
            value = bits.zip(&then, &otherwise, |bits, a, b| {
                let (a, b) = (bits.combine(And(2), holds, a), bits.combine(And(2), fails, b));
                bits.combine(Or(2), a, b)
            });
        }
        if std::mem::take(&mut self.scope.bits.has_floating_operand) {
            return Err(self.fault(
                span,
                "this is a three-state driver, which the model lacks",
                "write the bus as a multiplexer",
            ));
        }
        Ok(value)
    }

    fn binary(&mut self, above: u8) -> Result<Value> {
        let mut left = self.unary()?;
        while let Some(level) = precedence(self.peek()).filter(|&level| level > above) {
            let operator = self.advance()?;
            if level == 7 {
                return Err(self.fault(
                    operator.span,
                    format!("`{}` is arithmetic, which is behavioural code", operator.text),
                    SYNTHESISE,
                ));
            }
            let right = self.binary(level)?;
            self.spend(left.bits.len(), operator.span)?;
            let bits = &mut self.scope.bits;
            let bitwise = |bits: &mut Bits, token| {
                bits.zip(&left, &right, |bits, a, b| bits.combine(token, a, b))
            };
            left = match operator.text {
                "&" => bitwise(bits, And(2)),
                "|" => bitwise(bits, Or(2)),
                "^" => bitwise(bits, Xor(2)),
                "~^" | "^~" => {
                    let value = bitwise(bits, Xor(2));
                    bits.zip(&value, &value, |bits, bit, _| bits.not(bit))
                }
                "&&" | "||" => {
                    let (a, b) = (bits.reduce(Or(2), &left.bits), bits.reduce(Or(2), &right.bits));
                    Value::new(vec![bits.combine(
                        if operator.text == "&&" { And(2) } else { Or(2) },
                        a,
                        b,
                    )])
                }
                comparison => {
                    let differences = bitwise(bits, Xor(2));
                    let differs = bits.reduce(Or(2), &differences.bits);
                    Value::new(vec![if comparison.starts_with('!') {
                        differs
                    } else {
                        bits.not(differs)
                    }])
                }
            };
        }
        Ok(left)
    }

    fn unary(&mut self) -> Result<Value> {
        let (operator, span) = (self.peek(), self.token.span);
        let reduction = match operator {
            "&" | "~&" => And(2),
            "|" | "~|" | "!" | "~" => Or(2),
            "^" | "~^" | "^~" => Xor(2),
            _ => {
                let value = self.primary()?;
                return self.spend(value.bits.len(), span).map(|()| value);
            }
        };
        self.advance()?;
        let value = self.nested(Self::unary)?;
        self.spend(0, span)?;
        let bits = &mut self.scope.bits;
        if operator == "~" {
            return Ok(bits.zip(&value, &value, |bits, bit, _| bits.not(bit)));
        }
        let bit = bits.reduce(reduction, &value.bits);
        Ok(Value::new(vec![if operator.contains(['~', '!']) { bits.not(bit) } else { bit }]))
    }

    pub(super) fn primary(&mut self) -> Result<Value> {
        if matches!(self.token.class, Class::Number | Class::Based) {
            self.constant()
        } else if self.is_at_name() {
            self.selection().map(Value::new)
        } else if self.eat("(")? {
            Ok((self.nested(Self::expression)?, self.expect(")")?).0)
        } else if self.eat("{")? {
            self.nested(Self::concatenation).map(Value::new)
        } else {
            Err(self.expected("a net or a constant"))
        }
    }

    fn concatenation(&mut self) -> Result<Vec<Bit>> {
        let (span, mut bits) = (self.token.span, Vec::new());
        loop {
            let part = self.expression()?.bits;
            if bits.is_empty() && self.eat("{")? {
                let count = self.number_of(&part, span)?;
                let repeated = self.nested(Self::concatenation)?;
                self.require_width(count.saturating_mul(repeated.len().max(1) as i64), span)?;
                return self.expect("}").map(|()| repeated.repeat(count as usize));
            }
            bits.extend(part.into_iter().rev());
            self.require_width(bits.len() as i64, span)?;
            if !self.eat(",")? {
                bits.reverse();
                return self.expect("}").map(|()| bits);
            }
        }
    }

    /// The net of this name. One that is not declared is an implicit scalar.
    pub(super) fn net(&mut self, name: &'s str) -> Net {
        let module = &mut self.scope.module;
        *self
            .scope
            .nets
            .entry(name)
            .or_insert_with(|| Net { first: module.add_wire(name, false), range: None })
    }

    fn parameter(&mut self, name: Lexeme<'s>) -> Result<i64> {
        self.scope.module.uses_parameters = true;
        (self.scope.parameters.get(name.text).copied().flatten()).ok_or_else(|| {
            self.fault(name.span, format!("`{}` is no integer constant", name.text), SYNTHESISE)
        })
    }

    fn selection(&mut self) -> Result<Vec<Bit>> {
        let name = self.name()?;
        if self.scope.parameters.contains_key(name.text) {
            return Ok(bits_of(self.parameter(name)? as u128, 32));
        }
        let net = self.net(name.text);
        if !self.eat("[")? {
            return Ok(net.wires().map(Bit::Wire).collect());
        }
        let first = self.integer()?;
        let is_descending = net.range.is_none_or(|(left, right)| left >= right);
        let (left, right) = match self.peek() {
            ":" => (first, self.advance().and_then(|_| self.integer())?),
            step @ ("+:" | "-:") => {
                let more = self.advance().and_then(|_| self.integer())?.saturating_sub(1);
                let last = if step == "+:" {
                    first.saturating_add(more)
                } else {
                    first.saturating_sub(more)
                };
                if is_descending == (step == "+:") { (last, first) } else { (first, last) }
            }
            _ => (first, first),
        };
        self.expect("]")?;
        match (net.bit(right), net.bit(left)) {
            (Some(low), Some(high)) if low.0 <= high.0 => {
                Ok((low.0..=high.0).map(|wire| Bit::Wire(Wire(wire))).collect())
            }
            _ => Err(self.fault(
                name.span,
                format!("these are not declared bits of `{}`", name.text),
                &match net.range {
                    Some((left, right)) => format!("it is declared as [{left}:{right}]"),
                    None => "declare it as a bus before this".into(),
                },
            )),
        }
    }

    fn constant(&mut self) -> Result<Value> {
        let first = self.advance()?;
        let malformed = |parser: &Self| {
            parser.fault(first.span, "this is no constant", "write it like 1'b0 or 8'hff")
        };
        let decimal = |text: &str| text.replace('_', "").parse::<u128>().ok();
        let (width, based) = match (first.class, self.token.class) {
            (Class::Based, _) => (None, first.text),
            (_, Class::Based) => (
                Some(
                    decimal(first.text)
                        .filter(|&width| width > 0)
                        .ok_or_else(|| malformed(self))?,
                ),
                self.advance()?.text,
            ),
            _ => {
                return decimal(first.text)
                    .map(|number| {
                        Value::new(bits_of(number, (128 - number.leading_zeros() as usize).max(32)))
                    })
                    .ok_or_else(|| malformed(self));
            }
        };
        let text = based[1..].to_ascii_lowercase().replace(['_', ' '], "");
        let (base, digits) =
            text.trim_start_matches('s').split_at_checked(1).ok_or_else(|| malformed(self))?;
        let digit_bits = match base {
            "0" | "1" if digits.is_empty() => {
                return Ok(Value {
                    bits: vec![Bit::Constant(base == "1")],
                    fill: Bit::Constant(base == "1"),
                });
            }
            "b" if !digits.is_empty() => 1,
            "o" if !digits.is_empty() => 3,
            "h" | "d" if !digits.is_empty() => 4,
            _ => return Err(malformed(self)),
        };
        let mut bits = Vec::new();
        if base == "d" && !["x", "z"].contains(&digits) {
            bits = bits_of(decimal(digits).ok_or_else(|| malformed(self))?, 128);
        } else {
            for digit in digits.chars().rev() {
                bits.extend(match digit {
                    'x' => vec![ZERO; digit_bits],
                    'z' | '?' => vec![Bit::Floating; digit_bits],
                    _ => bits_of(
                        digit.to_digit(1 << digit_bits).ok_or_else(|| malformed(self))?.into(),
                        digit_bits,
                    ),
                });
            }
        }
        if digits.contains('x') && !std::mem::replace(&mut self.scope.has_unknown_bits, true) {
            self.warn(first.span, "the x bits of this module's constants are taken as 0");
        }
        let width = self.require_width(
            width.map_or(32, |width| i64::try_from(width).unwrap_or(-1)),
            first.span,
        )?;
        bits.resize(width, if bits.last() == Some(&Bit::Floating) { Bit::Floating } else { ZERO });
        Ok(Value::new(bits))
    }

    fn number_of(&self, bits: &[Bit], span: Span) -> Result<i64> {
        let shift_in = |number: i64, bit: &Bit| {
            if let Bit::Constant(bit) = bit {
                number.checked_mul(2)?.checked_add(i64::from(*bit))
            } else {
                None
            }
        };
        bits.iter()
            .rev()
            .try_fold(0, shift_in)
            .ok_or_else(|| self.fault(span, "expected an integer constant", SYNTHESISE))
    }

    /// Sums and products of numbers and parameters.
    pub(super) fn integer(&mut self) -> Result<i64> {
        let (mut sum, mut product) = (0i64, self.factor()?);
        while let operator @ ("+" | "-" | "*" | "/") = self.peek() {
            let (span, factor) = (self.advance()?.span, self.factor()?);
            match operator {
                "*" => product = product.saturating_mul(factor),
                "/" => {
                    product = product.checked_div(factor).ok_or_else(|| {
                        self.fault(span, "this divides by 0", "check the parameters")
                    })?
                }
                _ => {
                    (sum, product) = (
                        sum.saturating_add(product),
                        if operator == "+" { factor } else { factor.saturating_neg() },
                    )
                }
            }
        }
        Ok(sum.saturating_add(product))
    }

    fn factor(&mut self) -> Result<i64> {
        let span = self.token.span;
        if self.eat("-")? {
            self.nested(Self::factor).map(i64::saturating_neg)
        } else if self.eat("(")? {
            Ok((self.nested(Self::integer)?, self.expect(")")?).0)
        } else if self.is_at_name() {
            self.name().and_then(|name| self.parameter(name))
        } else if matches!(self.token.class, Class::Number | Class::Based) {
            self.constant().and_then(|value| self.number_of(&value.bits, span))
        } else {
            Err(self.expected("a number"))
        }
    }
}
