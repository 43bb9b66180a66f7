//! A gate's time constants, and which of them each state of its inputs selects.
//!
//! | Kind | Constants after `dmin` |
//! |---|---|
//! | `nor2`, `nand2` | τA τB τAB, then the stack: τS aA aB a |
//! | `c2` | the rising stack, the falling stack, then τK with a keeper |
//! | others | τn τp, once or for each pin |

use crate::logic::Pins;
use crate::parameter::{DMIN, LOAD, OWN, WIRE};
use crate::{Cell, Kind};
use symtime_expr::Scalar;

/// The transistors that conduct, as an index into the gate's constants.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Network {
    Resistor(usize),
    Stack(usize),
    Hold,
}

impl Network {
    /// The rail and network after `pin` has switched, or `None` if the old segment goes on.
    #[inline]
    pub fn select(
        cell: &Cell,
        inputs: &Pins,
        pin: usize,
        output: bool,
        rail: bool,
    ) -> Option<(bool, Network)> {
        let plain = usize::from(inputs.bits() as u8 ^ cell.inverted_pins);
        Some(match (cell.kind, plain) {
            (Kind::Nor2 | Kind::Nand2, 0) => (cell.kind == Kind::Nor2, Network::Stack(4)),
            (Kind::Nor2 | Kind::Nand2, _) => (cell.kind == Kind::Nand2, Network::Resistor(plain)),
            (Kind::C2, 0b11) => (true, Network::Stack(1)),
            (Kind::C2, 0b00) => (false, Network::Stack(5)),
            (Kind::C2, _) if cell.has_keeper() => (output, Network::Resistor(9)),
            (Kind::C2, _) => (rail, Network::Hold),
            (Kind::Inv | Kind::Buf | Kind::Logic, _) => {
                let value =
                    Some(cell.function.evaluate(inputs, output)).filter(|&value| value != rail)?;
                let pair = if cell.has_pin_resistances() { pin } else { 0 };
                (value, Network::Resistor(1 + 2 * pair + usize::from(value)))
            }
        })
    }
}

pub fn constant_count(cell: &Cell) -> usize {
    match cell.kind {
        Kind::Nor2 | Kind::Nand2 => 8,
        Kind::C2 => 9 + usize::from(cell.has_keeper()),
        Kind::Inv | Kind::Buf | Kind::Logic => 1 + cell.nominal.len() - OWN,
    }
}

pub fn constant_name(cell: &Cell, index: usize) -> String {
    match cell.kind {
        Kind::Nor2 | Kind::Nand2 => {
            ["dmin", "τA", "τB", "τAB", "τS", "aA", "aB", "a"][index].into()
        }
        Kind::C2 => {
            ["dmin", "τr", "arA", "arB", "ar", "τf", "afA", "afB", "af", "τK"][index].into()
        }
        _ if index == 0 => "dmin".into(),
        _ => cell.parameter_name(OWN + index - 1).replacen('R', "τ", 1),
    }
}

/// Appends a gate's constants to `out`.
#[inline]
pub fn derive_constants<S: Scalar>(cell: &Cell, parameters: &[S], out: &mut Vec<S>) {
    let tau = |resistance: S| parameters[LOAD] * (parameters[WIRE] + resistance);
    let stack = |resistance: S, alpha_a: S, alpha_b: S| {
        let series = resistance.constant(2.0) * resistance;
        let (a, b) = (alpha_a / series, alpha_b / series);
        [tau(series), a, b, a + b]
    };
    let own = &parameters[OWN..];
    out.push(parameters[DMIN]);
    match cell.kind {
        Kind::Nor2 | Kind::Nand2 => {
            out.extend([tau(own[0]), tau(own[1]), tau(own[0] * own[1] / (own[0] + own[1]))]);
            out.extend(stack(own[2], own[3], own[4]));
        }
        Kind::C2 => {
            out.extend(stack(own[0], own[2], own[3]));
            out.extend(stack(own[1], own[4], own[5]));
            out.extend(own.get(6).map(|&keeper| tau(keeper)));
        }
        Kind::Inv | Kind::Buf | Kind::Logic => {
            out.extend(own.iter().map(|&resistance| tau(resistance)))
        }
    }
}
