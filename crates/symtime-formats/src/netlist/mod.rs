//! Netlists as their files state them, before cells are looked up.

mod bench;
mod link;
mod verilog;

pub use link::{Linked, link};

use rustc_hash::FxHashMap;
use symtime_core::{Function, Result, Source, Span};

/// A name in a [`Netlist`]. Several may turn out to be one net.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Wire(u32);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum CellType {
    /// A gate of the netlist language itself. Its wires are the output, then the inputs.
    Primitive { name: String, function: Function },
    /// A cell, and the pin that each wire is on. Without pins the wires go by position.
    Named { name: String, pins: Option<Vec<String>> },
    /// A flip-flop, to be cut. Its wires are Q and D.
    FlipFlop,
}

#[derive(Clone, Debug)]
pub struct Instance {
    pub name: Option<Box<str>>,
    /// An index into [`Netlist::types`].
    pub cell_type: usize,
    pub wires: Vec<(Wire, Span)>,
    pub span: Span,
}

#[derive(Clone, Debug, Default)]
pub struct Netlist {
    pub name: String,
    pub wire_names: Vec<Box<str>>,
    pub inputs: Vec<(Wire, Span)>,
    pub outputs: Vec<(Wire, Span)>,
    pub constants: Vec<(Wire, bool, Span)>,
    /// The wires that a `wire` statement declares.
    pub declared: Vec<Wire>,
    /// Pairs of names for one net.
    pub joined: Vec<(Wire, Wire)>,
    pub types: Vec<CellType>,
    pub instances: Vec<Instance>,
    wires: FxHashMap<Box<str>, Wire>,
    type_numbers: FxHashMap<CellType, usize>,
}

impl Netlist {
    /// Reads `.bench` or Verilog, told apart by content.
    pub fn read(source: &Source, top: Option<&str>) -> Result<Netlist> {
        if bench::is_likely(&source.text) {
            bench::read(source)
        } else {
            verilog::read(source, top)
        }
    }

    fn wire(&mut self, name: &str) -> Wire {
        if let Some(&wire) = self.wires.get(name) {
            return wire;
        }
        let wire = Wire(self.wire_names.len() as u32);
        self.wire_names.push(name.into());
        self.wires.insert(name.into(), wire);
        wire
    }

    fn add_instance(
        &mut self,
        name: Option<&str>,
        cell_type: CellType,
        wires: Vec<(Wire, Span)>,
        span: Span,
    ) {
        let cell_type = *self.type_numbers.entry(cell_type).or_insert_with_key(|cell_type| {
            self.types.push(cell_type.clone());
            self.types.len() - 1
        });
        self.instances.push(Instance { name: name.map(Box::from), cell_type, wires, span });
    }
}

/// The function of a gate primitive by its lower-case name, if it can have so many inputs.
fn primitive(name: &str, arity: usize) -> Option<Function> {
    use symtime_core::logic::Token::{And, Or, Xor};
    Some(match (name, arity) {
        (_, 0) => return None,
        ("not", 1) | ("nand", _) => Function::of_all(arity, And, true),
        ("buf", 1) | ("and", _) => Function::of_all(arity, And, false),
        ("or" | "nor", _) => Function::of_all(arity, Or, name == "nor"),
        ("xor" | "xnor", _) => Function::of_all(arity, Xor, name == "xnor"),
        _ => return None,
    })
}
