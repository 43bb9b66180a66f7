//! Simulation in time order, for loops and for runs that end early.

use super::{Limits, Running, Simulator, Stop, Trace, next_pin};
use crate::{GateId, NetId};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

struct Run<'s> {
    simulator: &'s Simulator<'s>,
    gates: Vec<Option<Running>>,
    /// For each net, its transitions so far, with what [`Trace::felt`] holds.
    waves: Vec<Vec<(f64, u32)>>,
    /// For each pin, how many transitions it has felt.
    read: Vec<u32>,
    /// For each gate, the time of its live entry in the queue, or ∞.
    due: Vec<f64>,
    /// Times are not negative, so their bits sort as they do.
    queue: BinaryHeap<Reverse<(u64, GateId)>>,
}

pub(super) fn run(
    simulator: &Simulator<'_>,
    initial: &[bool],
    limits: &Limits<'_>,
    trace: &mut Trace,
) {
    let circuit = simulator.circuit;
    let mut inputs: Vec<(f64, NetId)> = circuit
        .inputs()
        .iter()
        .flat_map(|&net| trace.times(net).iter().map(move |&time| (time, net)))
        .collect();
    inputs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut run = Run {
        simulator,
        gates: circuit
            .gates()
            .map(|gate| limits.includes(gate).then(|| simulator.start(gate, initial)))
            .collect(),
        waves: vec![Vec::new(); circuit.net_count()],
        read: vec![0; circuit.pin_count()],
        due: vec![f64::INFINITY; circuit.gate_count()],
        queue: BinaryHeap::new(),
    };
    circuit.gates().for_each(|gate| run.schedule(gate));
    let mut inputs = inputs.into_iter().peekable();
    let mut count = 0;
    trace.stop = loop {
        let next_input = inputs.peek().map_or(f64::INFINITY, |input| input.0);
        let (time, net, felt) = match run.next_flip(next_input) {
            Some(flip) => flip,
            None => match inputs.next() {
                Some((time, net)) => (time, net, 0),
                None => break Stop::Quiet,
            },
        };
        match (limits.until, limits.max_events) {
            (Some(until), _) if time > until => break Stop::Until(until),
            (_, Some(most)) if count >= most => break Stop::MaxEvents,
            _ => count += 1,
        }
        run.waves[net.index()].push((time, felt));
        circuit.fanout(net).iter().for_each(|&reader| run.schedule(reader));
    };
    trace.times.clear();
    trace.felt.clear();
    for (span, wave) in trace.spans.iter_mut().zip(&run.waves) {
        *span = (trace.times.len() as u32, wave.len() as u32);
        trace.times.extend(wave.iter().map(|entry| entry.0));
        trace.felt.extend(wave.iter().map(|entry| entry.1));
    }
}

impl Run<'_> {
    fn next_input(&self, gate: GateId) -> Option<(usize, f64)> {
        let circuit = self.simulator.circuit;
        let (nets, read) = (circuit.pins(gate), &self.read[circuit.pin_range(gate)]);
        next_pin(nets.len(), |pin| {
            self.waves[nets[pin].index()]
                .get(read[pin] as usize)
                .map_or(f64::INFINITY, |entry| entry.0)
        })
    }

    fn felt_time(&self, gate: GateId, input: Option<(usize, f64)>) -> f64 {
        input.map_or(f64::INFINITY, |(_, time)| time + self.simulator.constants(gate)[0])
    }

    fn schedule(&mut self, gate: GateId) {
        let Some(running) = &self.gates[gate.index()] else { return };
        let felt_time = self.felt_time(gate, self.next_input(gate));
        let time = running.crossing_before(felt_time).unwrap_or(felt_time).max(0.0);
        if std::mem::replace(&mut self.due[gate.index()], time) != time && time.is_finite() {
            self.queue.push(Reverse((time.to_bits(), gate)));
        }
    }

    /// Lets gates feel their inputs until one flips before `limit`.
    fn next_flip(&mut self, limit: f64) -> Option<(f64, NetId, u32)> {
        let circuit = self.simulator.circuit;
        while let Some(&Reverse((bits, gate))) =
            self.queue.peek().filter(|entry| f64::from_bits(entry.0.0) < limit)
        {
            self.queue.pop();
            if self.due[gate.index()].to_bits() != bits {
                continue;
            }
            self.due[gate.index()] = f64::INFINITY;
            let input = self.next_input(gate);
            let felt_time = self.felt_time(gate, input);
            let running = self.gates[gate.index()].as_mut()?;
            let flip = running
                .crossing_before(felt_time)
                .map(|time| (time, circuit.output(gate), running.felt_at_segment));
            match input {
                _ if flip.is_some() => running.state.flip(),
                Some((pin, time)) => {
                    self.read[circuit.pin_range(gate).start + pin] += 1;
                    running.feel(circuit.cell(gate), self.simulator.constants(gate), pin, time);
                }
                None => {}
            }
            self.schedule(gate);
            if flip.is_some() {
                return flip;
            }
        }
        None
    }
}
