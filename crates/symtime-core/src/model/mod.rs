//! The gate model of `docs/model.md`, written once for every [`Scalar`].
//!
//! Times here are those of the input transitions themselves. The pure delay `dmin` is common to a
//! gate's pins, so it enters only where an input time meets an output time.

mod constants;
mod drive;

pub use constants::{Network, constant_count, constant_name, derive_constants};
pub use drive::{Drive, Overlap, Stack};

use crate::logic::Pins;
use crate::{Cell, Circuit, GateId, Kind};
use symtime_expr::Scalar;

/// The output time of a segment that is extended both ways, whether or not the output flips then.
#[derive(Clone, Copy, Debug)]
pub struct Crossing<S> {
    /// δ, from the input transition.
    pub delay: S,
    pub time: S,
}

/// The state u at the start of a segment, in the form that keeps it best conditioned.
// With its fields in the order written it stays in registers; reordered, each step stalls on a copy.
#[derive(Clone, Copy, Debug)]
#[repr(u8)]
pub enum Level<S> {
    /// u = 0.
    Rest,
    /// u itself, in a segment that has no output time.
    Carried(S),
    /// A resistor's segment, which its output time describes fully.
    Discharging(Crossing<S>),
    /// A stack's segment that set out to flip the output, with ln u.
    Ramping(Crossing<S>, S),
}

#[derive(Clone, Copy, Debug)]
pub struct Segment<S> {
    /// The time of the input transition that started it.
    pub start: S,
    pub drive: Drive<S>,
    pub level: Level<S>,
}

impl<S: Copy> Segment<S> {
    #[inline]
    pub fn crossing(&self) -> Option<Crossing<S>> {
        match self.level {
            Level::Discharging(crossing) | Level::Ramping(crossing, _) => Some(crossing),
            Level::Rest | Level::Carried(_) => None,
        }
    }
}

/// The quantities on the way to a new segment, for a derivation to name.
#[derive(Clone, Copy, Debug)]
pub struct Workings<S> {
    /// T: from the previous segment's output time to this input.
    pub since_output: Option<S>,
    /// How long the previous segment ran, where a stack drove it.
    pub elapsed: Option<S>,
    /// G: the drive that this stack had built up by then.
    pub gain: Option<S>,
    /// u at the start.
    pub level: Option<S>,
    /// Δ: since the other input switched.
    pub gap: Option<S>,
}

impl<S> Workings<S> {
    pub const NONE: Self =
        Workings { since_output: None, elapsed: None, gain: None, level: None, gap: None };
}

#[derive(Clone, Debug)]
pub struct GateState<S> {
    pub inputs: Pins,
    pub output: bool,
    pub rail: bool,
    /// `None` before the first segment.
    pub segment: Option<Segment<S>>,
    /// When inputs A and B last switched.
    pub switched: [Option<S>; 2],
}

impl<S: Scalar> GateState<S> {
    #[inline]
    pub fn at_rest(inputs: Pins, output: bool) -> Self {
        GateState { inputs, output, rail: output, segment: None, switched: [None; 2] }
    }

    /// A gate of a circuit at rest, given the initial value of every net.
    #[inline]
    pub fn initial(circuit: &Circuit, gate: GateId, initial: &[bool]) -> Self {
        let inputs = circuit.pins(gate).iter().map(|net| initial[net.index()]).collect();
        Self::at_rest(inputs, initial[circuit.output(gate).index()])
    }

    /// Whether the output differs from what the inputs ask for.
    #[inline]
    pub fn disagrees(&self, cell: &Cell) -> bool {
        cell.function.evaluate(&self.inputs, self.output) != self.output
    }

    /// When the output flips, unless another segment starts first.
    #[inline]
    pub fn pending(&self) -> Option<S> {
        let crossing = self.segment.as_ref().filter(|_| self.rail != self.output)?.crossing()?;
        Some(crossing.time)
    }

    #[inline]
    pub fn flip(&mut self) {
        self.output = !self.output;
    }

    /// What the function would give if `pin` switched now.
    pub fn value_after(&self, cell: &Cell, pin: usize) -> bool {
        let mut inputs = self.inputs.clone();
        inputs.toggle(pin);
        cell.function.evaluate(&inputs, self.output)
    }

    /// Whether a transition on `pin` would start a new segment now.
    pub fn is_interrupted_by(&self, cell: &Cell, pin: usize) -> bool {
        matches!(cell.kind, Kind::Nor2 | Kind::Nand2 | Kind::C2)
            || self.value_after(cell, pin) != self.rail
    }

    /// Starts a gate that [disagrees](Self::disagrees), as if input A were felt at time 0.
    pub fn start_up(&mut self, cell: &Cell, constants: &[S]) -> Option<Workings<S>> {
        self.respond(cell, constants, 0, -constants[0])
    }

    /// Takes a transition that reached `pin` at `time`. Returns `None` if it starts no segment.
    ///
    /// `constants` come from [`derive_constants`]. A crossing that comes first must have been
    /// [flipped](Self::flip) by now.
    #[inline]
    pub fn feel(
        &mut self,
        cell: &Cell,
        constants: &[S],
        pin: usize,
        time: S,
    ) -> Option<Workings<S>> {
        self.inputs.toggle(pin);
        self.respond(cell, constants, pin, time)
    }

    #[inline]
    fn respond(
        &mut self,
        cell: &Cell,
        constants: &[S],
        pin: usize,
        time: S,
    ) -> Option<Workings<S>> {
        let (rail, network) = Network::select(cell, &self.inputs, pin, self.output, self.rail)?;
        let mut workings = Workings::NONE;
        let drive = match network {
            Network::Hold => Drive::Hold,
            Network::Resistor(index) => Drive::Resistor(constants[index]),
            Network::Stack(index) => {
                workings.gap = self.switched[1 - pin].map(|first| time - first);
                Drive::Stack(Stack::new(&constants[index..], pin, workings.gap))
            }
        };
        if let Some(switched) = self.switched.get_mut(pin) {
            *switched = Some(time);
        }
        let level = self.next_level(constants[0], time, rail, &drive, &mut workings);
        (self.rail, self.segment) = (rail, Some(Segment { start: time, drive, level }));
        Some(workings)
    }

    #[inline]
    fn next_level(
        &self,
        dmin: S,
        time: S,
        rail: bool,
        drive: &Drive<S>,
        workings: &mut Workings<S>,
    ) -> Level<S> {
        let after = |delay: S| Crossing { delay, time: time + delay };
        if let Some(Segment {
            drive: Drive::Resistor(old),
            level: Level::Discharging(crossing),
            ..
        }) = self.segment
            && let Drive::Resistor(new) = *drive
            && rail == self.rail
        {
            let since_output = *workings.since_output.insert(time - crossing.time);
            return Level::Discharging(after(dmin - new / old * (since_output + dmin)));
        }
        let left = self.segment.as_ref().and_then(|segment| segment.level_at(time, dmin, workings));
        let level = match (left, rail == self.rail) {
            (None, true) => return Level::Rest,
            (None, false) => time.constant(2.0),
            (Some(left), true) => left,
            (Some(left), false) => time.constant(2.0) - left,
        };
        workings.level = Some(level);
        match drive {
            _ if rail == self.output => Level::Carried(level),
            Drive::Hold => Level::Carried(level),
            Drive::Resistor(tau) => Level::Discharging(after(dmin + *tau * level.ln())),
            Drive::Stack(stack) => {
                let log_level = level.ln();
                Level::Ramping(after(dmin + stack.time_to(log_level)), log_level)
            }
        }
    }
}

impl<S: Scalar> Segment<S> {
    /// u when an input transition at `time` is felt, or `None` at rest.
    #[inline]
    pub fn level_at(&self, time: S, dmin: S, workings: &mut Workings<S>) -> Option<S> {
        workings.since_output = self.crossing().map(|crossing| time - crossing.time);
        Some(match (self.level, &self.drive, workings.since_output) {
            (Level::Carried(level), Drive::Hold, _) => level,
            (Level::Carried(level), Drive::Resistor(tau), _) => {
                level * (-(time - self.start) / *tau).exp()
            }
            (Level::Carried(level), Drive::Stack(stack), _) => {
                let elapsed = *workings.elapsed.insert(time - self.start);
                level * (-*workings.gain.insert(stack.gain(elapsed))).exp()
            }
            (Level::Discharging(_), Drive::Resistor(tau), Some(since_output)) => {
                (-(since_output + dmin) / *tau).exp()
            }
            (Level::Ramping(crossing, log_level), Drive::Stack(stack), Some(since_output)) => {
                let elapsed = *workings.elapsed.insert(crossing.delay + since_output);
                (log_level - *workings.gain.insert(stack.gain(elapsed))).exp()
            }
            _ => return None,
        })
    }
}

/// The letter `a` to `h` of a two-input gate's transition on `pin` that led to `inputs`.
pub fn step_letter(cell: &Cell, inputs: &Pins, pin: usize) -> Option<char> {
    const LETTERS: [[char; 4]; 2] = [['h', 'a', 'e', 'd'], ['g', 'f', 'b', 'c']];
    let after = (inputs.bits() as u8 ^ cell.inverted_pins) & 0b11;
    matches!(cell.kind, Kind::Nor2 | Kind::Nand2 | Kind::C2)
        .then(|| LETTERS[pin][usize::from(after)])
}
