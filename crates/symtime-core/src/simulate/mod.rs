//! Numeric simulation.

mod levelized;
mod queued;

use crate::model::{GateState, constant_count, derive_constants};
use crate::{Circuit, Event, GateId, NetId, Stimulus, tie};

/// Where a run ends early. A circuit that oscillates needs `until` or `max_events`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Limits<'a> {
    pub until: Option<f64>,
    /// Counts input transitions too.
    pub max_events: Option<usize>,
    /// For each gate, whether it runs. Those that do must form a fan-in cone.
    pub cone: Option<&'a [bool]>,
}

impl Limits<'_> {
    fn includes(&self, gate: GateId) -> bool {
        self.cone.is_none_or(|cone| cone[gate.index()])
    }
}

/// Why a run ended.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Stop {
    /// Nothing more would ever switch.
    #[default]
    Quiet,
    Until(f64),
    MaxEvents,
}

/// The transition times of every net.
#[derive(Clone, Debug, Default)]
pub struct Trace {
    /// For each net, where its transitions start and how many they are.
    spans: Vec<(u32, u32)>,
    times: Vec<f64>,
    /// How many inputs the gate had felt when the flipping segment started.
    felt: Vec<u32>,
    pub stop: Stop,
}

impl Trace {
    #[inline]
    fn range(&self, net: NetId) -> std::ops::Range<usize> {
        let (start, count) = self.spans[net.index()];
        start as usize..(start + count) as usize
    }

    #[inline]
    pub fn times(&self, net: NetId) -> &[f64] {
        &self.times[self.range(net)]
    }

    pub fn time(&self, event: Event) -> Option<f64> {
        self.times(event.net).get(event.index as usize).copied()
    }

    /// The number of transitions, those of inputs included.
    pub fn len(&self) -> usize {
        self.spans.iter().map(|&(_, count)| count as usize).sum()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub(crate) fn felt_before(&self, net: NetId) -> &[u32] {
        &self.felt[self.range(net)]
    }

    /// Keeps at most `counts[net]` transitions of each net.
    pub fn truncate(&mut self, counts: &[u32]) {
        for ((_, count), &limit) in self.spans.iter_mut().zip(counts) {
            *count = limit.min(*count);
        }
    }

    /// Empties the trace and enters the input transitions.
    fn restart(&mut self, net_count: usize, stimulus: &Stimulus, times: &[f64]) {
        self.spans.clear();
        self.spans.resize(net_count, (0, 0));
        for edge in &stimulus.edges {
            self.spans[edge.event.net.index()].1 += 1;
        }
        let mut next = 0;
        for edge in stimulus.edges.iter().filter(|edge| edge.event.index == 0) {
            let span = &mut self.spans[edge.event.net.index()];
            span.0 = next;
            next += span.1;
        }
        self.times.clear();
        self.times.resize(next as usize, 0.0);
        for edge in &stimulus.edges {
            let start = self.spans[edge.event.net.index()].0;
            self.times[(start + edge.event.index) as usize] = times[edge.symbol as usize];
        }
        self.felt.clear();
        self.felt.resize(next as usize, 0);
        self.stop = Stop::Quiet;
    }
}

/// The pin that a gate feels next, given each pin's next time or ∞. Ties go to the lowest pin.
#[inline]
pub(crate) fn next_pin(pins: usize, head: impl Fn(usize) -> f64) -> Option<(usize, f64)> {
    let mut best = (0, f64::INFINITY);
    for pin in 0..pins {
        let time = head(pin);
        if tie::before(time, best.1) {
            best = (pin, time);
        }
    }
    best.1.is_finite().then_some(best)
}

/// Simulates one circuit many times, reusing its buffers.
#[derive(Clone)]
pub struct Simulator<'c> {
    circuit: &'c Circuit,
    constants: Vec<f64>,
    first_constant: Vec<u32>,
    by_depth: Vec<(u32, GateId)>,
    trace: Trace,
}

impl<'c> Simulator<'c> {
    /// `parameters` are laid out as [`Circuit::parameters`] is.
    pub fn new(circuit: &'c Circuit, parameters: &[f64]) -> Self {
        let mut first_constant = vec![0];
        for gate in circuit.gates() {
            first_constant
                .push(first_constant[gate.index()] + constant_count(circuit.cell(gate)) as u32);
        }
        let mut simulator = Simulator {
            circuit,
            constants: Vec::new(),
            first_constant,
            by_depth: levelized::by_depth(circuit),
            trace: Trace::default(),
        };
        simulator.set_parameters(parameters);
        simulator
    }

    pub fn set_parameters(&mut self, parameters: &[f64]) {
        self.constants.clear();
        for gate in self.circuit.gates() {
            let own = &parameters[self.circuit.parameter_range(gate)];
            derive_constants(self.circuit.cell(gate), own, &mut self.constants);
        }
    }

    /// Runs the circuit. `times` has the value of each time symbol, in order on each net.
    pub fn run(&mut self, stimulus: &Stimulus, times: &[f64], limits: &Limits<'_>) -> &Trace {
        let mut trace = std::mem::take(&mut self.trace);
        trace.restart(self.circuit.net_count(), stimulus, times);
        let has_loop = self.circuit.loops().iter().any(|gates| limits.includes(gates[0]));
        if has_loop || limits.until.is_some() || limits.max_events.is_some() {
            queued::run(self, &stimulus.initial, limits, &mut trace);
        } else {
            levelized::run(self, &stimulus.initial, limits, &mut trace);
        }
        self.trace = trace;
        &self.trace
    }

    /// The trace of the last run.
    pub fn trace(&self) -> &Trace {
        &self.trace
    }

    pub fn into_trace(self) -> Trace {
        self.trace
    }

    #[inline]
    fn constants(&self, gate: GateId) -> &[f64] {
        &self.constants[self.first_constant[gate.index()] as usize
            ..self.first_constant[gate.index() + 1] as usize]
    }

    #[inline]
    fn start(&self, gate: GateId, initial: &[bool]) -> Running {
        let mut state = GateState::initial(self.circuit, gate, initial);
        let cell = self.circuit.cell(gate);
        if state.disagrees(cell) {
            state.start_up(cell, self.constants(gate));
        }
        Running { state, felt: 0, felt_at_segment: 0 }
    }
}

/// A gate in a run.
struct Running {
    state: GateState<f64>,
    felt: u32,
    felt_at_segment: u32,
}

impl Running {
    /// The pending crossing, if it comes before the input that is felt at `felt_time`.
    #[inline]
    fn crossing_before(&self, felt_time: f64) -> Option<f64> {
        self.state.pending().filter(|&time| tie::before(time, felt_time))
    }

    #[inline(always)]
    fn feel(&mut self, cell: &crate::Cell, constants: &[f64], pin: usize, time: f64) {
        self.felt += 1;
        if self.state.feel(cell, constants, pin, time).is_some() {
            self.felt_at_segment = self.felt;
        }
    }
}
