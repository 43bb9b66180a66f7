//! The pictures that need to know of circuits. The plain charts are in `symtime_formats::svg`.

pub(crate) mod delays;
pub(crate) mod schematic;
pub(crate) mod timing;

use symtime_core::{Circuit, NetId};

/// Inputs, then the gates' outputs with drivers first.
pub(crate) fn nets_in_order(circuit: &Circuit) -> impl Iterator<Item = NetId> + '_ {
    circuit
        .inputs()
        .iter()
        .copied()
        .chain(circuit.topological_order().iter().map(|&gate| circuit.output(gate)))
}
