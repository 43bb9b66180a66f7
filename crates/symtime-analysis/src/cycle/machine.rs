//! A simulation that keeps no history, and can be paused, copied, disturbed and started from any state.

use super::Oscillator;
use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::sync::Arc;
use symtime_core::model::derive_constants;
use symtime_core::model::{Crossing, Drive, GateState, Level, Overlap, Segment, Stack};
use symtime_core::{Circuit, GateId, NetId, tie};
use symtime_expr::Scalar;

/// A scalar with a value that decisions can rest on.
pub trait Real: Scalar {
    fn value(self) -> f64;
}

impl Real for f64 {
    fn value(self) -> f64 {
        self
    }
}

/// A transition on its way through a gate's pure delay.
#[derive(Clone, Copy)]
pub struct Arrival<S> {
    pub time: S,
    pub pin: usize,
    /// Which of the inputs that its driver felt caused it. `None` for what the start brought.
    pub cause: Option<usize>,
}

#[derive(Clone)]
pub struct Unit<S> {
    pub state: GateState<S>,
    pub inbox: VecDeque<Arrival<S>>,
    /// How many inputs it has felt.
    pub felt: usize,
    /// Which of them started the running segment.
    cause: Option<usize>,
    constants: Vec<S>,
    /// The time of its live entry in the queue, or ∞.
    due: f64,
}

pub enum Action<S> {
    Felt { gate: GateId, arrival: Arrival<S>, starts_segment: bool },
    Flipped { gate: GateId, time: S, cause: Option<usize> },
}

#[derive(Clone)]
pub struct Machine<'c, S> {
    circuit: &'c Circuit,
    /// For each net, the pins that read it within the watched gate's fan-in cone.
    readers: Arc<[Vec<(GateId, usize)>]>,
    pub units: Vec<Unit<S>>,
    /// Times are not negative, so their bits sort as they do.
    queue: BinaryHeap<Reverse<(u64, GateId)>>,
    /// How many transitions gates have made.
    pub events: usize,
}

impl<'c> Machine<'c, f64> {
    /// The circuit as it starts, with the stimulus on its way.
    pub fn start(oscillator: &Oscillator<'c>, point: &[f64]) -> Self {
        let Oscillator { circuit, stimulus, symbols, .. } = *oscillator;
        let opening = |gate: GateId, constants: &[f64]| {
            let mut state = GateState::initial(circuit, gate, &stimulus.initial);
            if state.disagrees(circuit.cell(gate)) {
                state.start_up(circuit.cell(gate), constants);
            }
            state
        };
        let mut machine = Machine::new(oscillator, symbols.parameters_of(point), opening);
        for edge in &stimulus.edges {
            machine.broadcast(edge.event.net, point[edge.symbol as usize], None);
        }
        machine
    }

    /// `opening` gives a gate's state from its constants. Gates outside the cone stay at rest.
    pub fn new(
        oscillator: &Oscillator<'c>,
        parameters: &[f64],
        opening: impl Fn(GateId, &[f64]) -> GateState<f64>,
    ) -> Self {
        let circuit = oscillator.circuit;
        let cone = circuit.cone([circuit.output(oscillator.watched)]);
        let mut readers = vec![Vec::new(); circuit.net_count()];
        let unit = |gate: GateId| {
            let (mut constants, own) = (Vec::new(), &parameters[circuit.parameter_range(gate)]);
            derive_constants(circuit.cell(gate), own, &mut constants);
            let mut state = opening(gate, &constants);
            if cone[gate.index()] {
                for (pin, net) in circuit.pins(gate).iter().enumerate() {
                    readers[net.index()].push((gate, pin));
                }
            } else {
                state = GateState::at_rest(state.inputs, state.output);
            }
            let inbox = VecDeque::new();
            Unit { state, inbox, felt: 0, cause: None, constants, due: f64::INFINITY }
        };
        let units = circuit.gates().map(unit).collect();
        let queue = BinaryHeap::new();
        let mut machine = Machine { circuit, readers: readers.into(), units, queue, events: 0 };
        circuit.gates().for_each(|gate| machine.schedule(gate));
        machine
    }

    pub fn awaits_stimulus(&self) -> bool {
        let is_input = |gate: GateId, pin: usize| {
            self.circuit.driving_gate(self.circuit.pins(gate)[pin]).is_none()
        };
        self.circuit
            .gates()
            .any(|gate| self.units[gate.index()].inbox.iter().any(|it| is_input(gate, it.pin)))
    }

    /// Shifts each gate's times by an amount of its own below `size`, which breaks any symmetry.
    pub fn disturb(&mut self, size: f64) {
        for gate in self.circuit.gates() {
            let (unit, shift) = (&mut self.units[gate.index()], size * scatter(gate.index()));
            unit.state = map_state(&unit.state, &|time| time + shift, &|other| other);
            self.schedule(gate);
        }
    }
}

/// A number in [0, 1) that follows no pattern in `index`.
pub fn scatter(index: usize) -> f64 {
    ((index + 1) as f64).powf(2.5).sin().abs()
}

impl<'c, S: Real> Machine<'c, S> {
    /// The same machine with one function applied to its times, and another to all other numbers.
    pub fn map<T: Real>(&self, time: impl Fn(S) -> T, other: impl Fn(S) -> T) -> Machine<'c, T> {
        let arrival =
            |it: &Arrival<S>| Arrival { time: time(it.time), pin: it.pin, cause: it.cause };
        let unit = |unit: &Unit<S>| Unit {
            state: map_state(&unit.state, &time, &other),
            inbox: unit.inbox.iter().map(arrival).collect(),
            constants: unit.constants.iter().map(|&constant| other(constant)).collect(),
            felt: unit.felt,
            cause: unit.cause,
            due: unit.due,
        };
        Machine {
            circuit: self.circuit,
            readers: self.readers.clone(),
            units: self.units.iter().map(unit).collect(),
            queue: self.queue.clone(),
            events: self.events,
        }
    }

    /// Sends a transition to one pin. Ties go to the lowest pin.
    pub fn deliver(&mut self, gate: GateId, arrival: Arrival<S>) {
        let (inbox, time) = (&mut self.units[gate.index()].inbox, arrival.time.value());
        let place = inbox.partition_point(|other| match other.pin <= arrival.pin {
            true => !tie::before(time, other.time.value()),
            false => tie::before(other.time.value(), time),
        });
        inbox.insert(place, arrival);
        if place == 0 {
            self.schedule(gate);
        }
    }

    fn broadcast(&mut self, net: NetId, time: S, cause: Option<usize>) {
        for reader in 0..self.readers[net.index()].len() {
            let (gate, pin) = self.readers[net.index()][reader];
            self.deliver(gate, Arrival { time, pin, cause });
        }
    }

    fn schedule(&mut self, gate: GateId) {
        let unit = &mut self.units[gate.index()];
        let time = unit.next_flip().map_or_else(|| unit.felt_time(), Real::value).max(0.0);
        if std::mem::replace(&mut unit.due, time) != time && time.is_finite() {
            self.queue.push(Reverse((time.to_bits(), gate)));
        }
    }

    /// Does the next thing, or returns `None` if nothing more would ever switch.
    #[inline]
    pub fn step(&mut self) -> Option<Action<S>> {
        let gate = loop {
            let Reverse((bits, gate)) = self.queue.pop()?;
            if self.units[gate.index()].due.to_bits() == bits {
                break gate;
            }
        };
        let unit = &mut self.units[gate.index()];
        unit.due = f64::INFINITY;
        let action = if let Some(time) = unit.next_flip() {
            unit.state.flip();
            let cause = unit.cause;
            self.events += 1;
            self.broadcast(self.circuit.output(gate), time, cause);
            Action::Flipped { gate, time, cause }
        } else {
            let (arrival, cell) = (unit.inbox.pop_front()?, self.circuit.cell(gate));
            let starts_segment =
                unit.state.feel(cell, &unit.constants, arrival.pin, arrival.time).is_some();
            if starts_segment {
                unit.cause = Some(unit.felt);
            }
            unit.felt += 1;
            Action::Felt { gate, arrival, starts_segment }
        };
        self.schedule(gate);
        Some(action)
    }
}

impl<S: Real> Unit<S> {
    #[inline]
    fn felt_time(&self) -> f64 {
        self.inbox.front().map_or(f64::INFINITY, |it| it.time.value() + self.constants[0].value())
    }

    #[inline]
    fn next_flip(&self) -> Option<S> {
        self.state.pending().filter(|time| tie::before(time.value(), self.felt_time()))
    }
}

fn map_state<S: Copy, T>(
    state: &GateState<S>,
    time: &impl Fn(S) -> T,
    other: &impl Fn(S) -> T,
) -> GateState<T> {
    let crossing = |it: Crossing<S>| Crossing { delay: other(it.delay), time: time(it.time) };
    let overlap = |it: Overlap<S>| Overlap { both: other(it.both), lead: other(it.lead) };
    let segment = state.segment.map(|segment| Segment {
        start: time(segment.start),
        drive: match segment.drive {
            Drive::Hold => Drive::Hold,
            Drive::Resistor(tau) => Drive::Resistor(other(tau)),
            Drive::Stack(it) => Drive::Stack(Stack {
                tau: other(it.tau),
                last: other(it.last),
                overlap: it.overlap.map(overlap),
            }),
        },
        level: match segment.level {
            Level::Rest => Level::Rest,
            Level::Carried(level) => Level::Carried(other(level)),
            Level::Discharging(it) => Level::Discharging(crossing(it)),
            Level::Ramping(it, log_level) => Level::Ramping(crossing(it), other(log_level)),
        },
    });
    let switched = state.switched.map(|switched| switched.map(time));
    let (inputs, output, rail) = (state.inputs.clone(), state.output, state.rail);
    GateState { inputs, output, rail, segment, switched }
}
