//! Simulation without loops: each gate's whole waveform at once, with no global queue.

use super::{Limits, Simulator, Trace, next_pin};
use std::ops::Range;

pub(super) fn run(
    simulator: &Simulator<'_>,
    initial: &[bool],
    limits: &Limits<'_>,
    trace: &mut Trace,
) {
    let circuit = simulator.circuit;
    let mut unread: Vec<Range<usize>> = Vec::new();
    for &gate in circuit.topological_order().iter().filter(|&&gate| limits.includes(gate)) {
        let (cell, constants) = (circuit.cell(gate), simulator.constants(gate));
        unread.clear();
        unread.extend(circuit.pins(gate).iter().map(|&net| trace.range(net)));
        let mut running = simulator.start(gate, initial);
        let first = trace.times.len();
        loop {
            let head = |pin: usize| {
                if unread[pin].is_empty() { f64::INFINITY } else { trace.times[unread[pin].start] }
            };
            let next = next_pin(unread.len(), head);
            if let Some(crossing) =
                running.crossing_before(next.map_or(f64::INFINITY, |(_, time)| time + constants[0]))
            {
                running.state.flip();
                trace.times.push(crossing);
                trace.felt.push(running.felt_at_segment);
            }
            let Some((pin, time)) = next else { break };
            unread[pin].start += 1;
            running.feel(cell, constants, pin, time);
        }
        trace.spans[circuit.output(gate).index()] =
            (first as u32, (trace.times.len() - first) as u32);
    }
}
