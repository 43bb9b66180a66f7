//! Liberty's delay and slew tables, in ps and fF. An edge is an index: 0 falls and 1 rises.

/// Values over input slew and load. Each axis rises and has at least one point.
#[derive(Clone, Debug)]
pub struct Table {
    pub slews: Vec<f64>,
    pub loads: Vec<f64>,
    /// One row for each slew.
    pub values: Vec<f64>,
}

/// The two points to interpolate between or extrapolate from, and the weight of the second.
fn bracket(axis: &[f64], at: f64) -> (usize, usize, f64) {
    if axis.len() < 2 {
        return (0, 0, 0.0);
    }
    let high = 1 + axis[1..axis.len() - 1].iter().take_while(|&&point| point <= at).count();
    (high - 1, high, (at - axis[high - 1]) / (axis[high] - axis[high - 1]))
}

impl Table {
    #[inline]
    pub fn at(&self, slew: f64, load: f64) -> f64 {
        let (above, below, down) = bracket(&self.slews, slew);
        let (left, right, across) = bracket(&self.loads, load);
        let row = |row: usize| {
            let values = &self.values[row * self.loads.len()..];
            values[left] + across * (values[right] - values[left])
        };
        row(above) + down * (row(below) - row(above))
    }
}

/// Which edge of the input makes an edge of the output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sense {
    Same,
    Opposite,
    Either,
    /// This edge of a clock.
    Clocked(usize),
}

/// The way from one input to an output.
#[derive(Clone, Debug)]
pub struct Arc {
    pub input: usize,
    pub sense: Sense,
    /// By the output's edge.
    pub delay: [Option<Table>; 2],
    pub slew: [Option<Table>; 2],
}

impl Arc {
    /// The greatest value of `table` over the input edges that make this `edge` of the output.
    pub fn worst(&self, table: &Table, edge: usize, input_slews: [f64; 2], load: f64) -> f64 {
        let at = |input_edge: usize| table.at(input_slews[input_edge], load);
        match self.sense {
            Sense::Same => at(edge),
            Sense::Opposite => at(1 - edge),
            Sense::Either => at(0).max(at(1)),
            Sense::Clocked(active) => at(active),
        }
    }
}
