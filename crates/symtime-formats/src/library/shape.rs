//! What a cell is apart from its model's parameters: its pins, and what each output does.

use super::table::Arc;
use symtime_core::Function;
use symtime_core::logic::Token;

/// A capacitance in fF.
#[derive(Clone, Copy, Debug, Default)]
pub struct Load {
    pub mean: f64,
    /// While the net falls, and while it rises.
    pub by_edge: [f64; 2],
}

impl Load {
    pub fn of(value: f64) -> Load {
        Load { mean: value, by_edge: [value; 2] }
    }

    pub fn add(&mut self, other: Load) {
        self.mean += other.mean;
        self.by_edge = [0, 1].map(|edge| self.by_edge[edge] + other.by_edge[edge]);
    }
}

#[derive(Clone, Debug)]
pub struct InputPin {
    pub name: String,
    /// `None` where no library states it.
    pub load: Option<Load>,
    /// Whether a flip-flop or latch stores what this pin says.
    pub is_data: bool,
}

impl InputPin {
    pub fn new(name: &str) -> InputPin {
        InputPin { name: name.into(), load: None, is_data: false }
    }
}

#[derive(Clone, Debug)]
pub enum Role {
    /// A function of some of the cell's inputs.
    Gate { function: Function, inputs: Vec<usize> },
    /// The state of a flip-flop or latch, which is cut.
    Stored { inverted: bool },
    /// With the reason, which follows the cell's name in a message.
    Unmodelled(&'static str),
}

impl Role {
    /// `program` numbers its pins as the cell's inputs.
    pub fn gate(program: Vec<Token>) -> Role {
        let (function, inputs) = Function::over_used_pins(program);
        match function.is_positive_in_state() {
            true => Role::Gate { function, inputs },
            false => Role::Unmodelled("inverts its own output"),
        }
    }
}

#[derive(Clone, Debug)]
pub struct OutputPin {
    pub name: String,
    pub role: Role,
    pub load: Load,
    pub arcs: Vec<Arc>,
}

impl OutputPin {
    pub fn new(name: &str, role: Role) -> OutputPin {
        OutputPin { name: name.into(), role, load: Load::default(), arcs: Vec::new() }
    }
}

/// A cell without outputs is a filler, a tap or a diode.
#[derive(Clone, Debug, Default)]
pub struct Shape {
    /// The file that describes it.
    pub origin: String,
    pub inputs: Vec<InputPin>,
    pub outputs: Vec<OutputPin>,
    pub power_pins: Vec<String>,
    /// The pins as connections by position meet them. If empty, the outputs come first.
    pub order: Vec<String>,
}
