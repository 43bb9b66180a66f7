//! An experiment within one behaviour, as formulas.

use super::{Experiment, Outcome, Runner};
use std::cell::RefCell;
use symtime_core::formulas::GuardKind;
use symtime_core::{Behaviour, End, Event, Formulas, GateId, Result, Symbol, tie};
use symtime_expr::tape::{Tape, TapeBuilder};
use symtime_expr::{Graph, Id};

const NO_COLUMN: u32 = u32::MAX;

/// `earlier < later`, or `≤` if it is not strict.
#[derive(Clone, Copy, Debug)]
pub struct Bound {
    pub earlier: Id,
    pub later: Id,
    pub strict: bool,
    gate: Option<GateId>,
}

impl Bound {
    #[inline]
    pub fn holds(&self, values: &[f64]) -> bool {
        tie::holds(values[self.earlier.index()], values[self.later.index()], self.strict)
    }
}

/// The outputs as formulas of the inputs. They are true wherever all bounds hold.
#[derive(Clone, Debug)]
pub struct Piece {
    pub graph: Graph,
    pub outputs: Vec<Id>,
    pub bounds: Vec<Bound>,
    /// Each gate's output times.
    crossings: Vec<(GateId, Id)>,
}

/// For each symbol, its place in a row.
fn columns(experiment: &Experiment<'_>) -> Vec<u32> {
    let mut columns = vec![NO_COLUMN; experiment.symbols.len()];
    (experiment.inputs.iter().zip(0..))
        .for_each(|(symbol, column)| columns[symbol.index()] = column);
    columns
}

impl Piece {
    pub fn new(experiment: &Experiment<'_>, behaviour: &Behaviour) -> Result<Piece> {
        let (Experiment { circuit, symbols, .. }, columns) = (*experiment, columns(experiment));
        let is_input = |symbol: Symbol| columns[symbol.index()] != NO_COLUMN;
        let mut formulas =
            Formulas::in_graph(Graph::new(), circuit, behaviour, symbols, &is_input)?;
        let outputs = (experiment.outputs.iter())
            .map(|output| formulas.add_expression_with(behaviour, symbols, &is_input, output))
            .collect();
        // A transition at the very end of the run still happens.
        let is_past_limit = |kind: GuardKind| {
            matches!(behaviour.end, End::Until(_))
                && matches!(kind, GuardKind::LeftOut { .. } | GuardKind::AfterEnd(_))
        };
        let mut bounds: Vec<Bound> = (formulas.guards.iter())
            .map(|guard| Bound {
                earlier: guard.earlier,
                later: guard.later,
                strict: guard.is_strict() || is_past_limit(guard.kind),
                gate: guard.kind.gate(circuit),
            })
            .collect();
        let at_most = |earlier: Id, later: Id| Bound { earlier, later, strict: false, gate: None };
        if let Some(order) = experiment.order.filter(|_| behaviour.is_ordered) {
            let time = |place: usize| formulas.time(behaviour, order.events[place]);
            let tied = (1..order.events.len()).filter(|&place| order.tied[place]);
            bounds.extend(tied.map(|place| at_most(time(place), time(place - 1))));
        }
        // A run that fell quiet before its limit has no guard on it, but at other points the limit cuts it short.
        if let (Some(until), None, End::Quiet) =
            (experiment.limits.until, experiment.order, behaviour.end)
        {
            let until = formulas.graph.constant(until);
            let lasts = circuit
                .nets()
                .filter_map(|net| Some(Event { net, index: behaviour.count(net).checked_sub(1)? }));
            bounds.extend(lasts.map(|event| Bound {
                gate: circuit.driving_gate(event.net),
                ..at_most(formulas.time(behaviour, event), until)
            }));
        }
        let graph = RefCell::new(formulas.graph);
        for (symbol, floor) in experiment.tied_floors() {
            let value = symbols.term_with(&graph, symbol, &is_input).id();
            bounds.push(at_most(graph.borrow_mut().constant(floor), value));
        }
        let graph = graph.into_inner();
        bounds.retain(|bound| match [bound.earlier, bound.later].map(|id| graph.as_constant(id)) {
            [Some(earlier), Some(later)] => !tie::holds(earlier, later, bound.strict),
            _ => bound.strict || bound.earlier != bound.later,
        });
        let crossings =
            formulas.steps.iter().filter_map(|step| Some((step.gate, step.crossing?.1)));
        Ok(Piece { graph, outputs, bounds, crossings: crossings.collect() })
    }

    /// A tape that reads rows, checks the bounds, and gives the outputs.
    ///
    /// It goes gate by gate, not in time order, so that a gate's constants are soon done with.
    pub fn tape(&self, experiment: &Experiment<'_>) -> Tape {
        let (circuit, columns) = (experiment.circuit, columns(experiment));
        let mut ranks = vec![0; circuit.gate_count()];
        (circuit.topological_order().iter().zip(0..))
            .for_each(|(gate, rank)| ranks[gate.index()] = rank);
        let rank = |gate: Option<GateId>| gate.map_or(u32::MAX, |gate| ranks[gate.index()]);
        let crossings = self.crossings.iter().map(|&(gate, id)| (rank(Some(gate)), id, None));
        let bounds = (self.bounds.iter())
            .map(|bound| (rank(bound.gate), bound.earlier.max(bound.later), Some(bound)));
        let mut work: Vec<(u32, Id, Option<&Bound>)> = crossings.chain(bounds).collect();
        work.sort_by_key(|&(rank, id, _)| (rank, id));
        let mut builder = TapeBuilder::new(&self.graph, |number| columns[number as usize]);
        for (_, id, bound) in work {
            match bound {
                Some(bound) => builder.guard(bound.earlier, bound.later, bound.strict),
                None => builder.schedule(id),
            }
        }
        self.outputs.iter().for_each(|&output| builder.result(output));
        builder.finish()
    }
}

/// Evaluates formulas along a path of points, and derives new ones where the behaviour changes.
pub struct Follower<'a> {
    experiment: Experiment<'a>,
    pub runner: Runner<'a>,
    pub piece: Piece,
    /// Of each of the piece's nodes, at the last point.
    pub values: Vec<f64>,
    /// Whether the piece keeps the experiment's order.
    is_consistent: bool,
    point: Vec<f64>,
}

impl<'a> Follower<'a> {
    /// `piece` must be one that keeps the experiment's order.
    pub fn new(experiment: Experiment<'a>, piece: Piece) -> Follower<'a> {
        let (runner, point) = (Runner::new(experiment), experiment.symbols.values().to_vec());
        Follower { experiment, runner, piece, values: Vec::new(), is_consistent: true, point }
    }

    /// Evaluates the present piece, and says whether it is true there.
    pub fn stay(&mut self, row: &[f64]) -> bool {
        self.experiment.place(row, &mut self.point);
        self.values = self.piece.graph.evaluate(&self.point);
        self.piece.bounds.iter().all(|bound| bound.holds(&self.values))
    }

    /// Moves to the piece that is true at `row` if `accept` agrees with the outcome there, and says whether.
    pub fn follow(&mut self, row: &[f64], accept: impl Fn(Outcome) -> bool) -> Result<bool> {
        if self.is_consistent && self.stay(row) {
            return Ok(true);
        }
        let outcome = self.runner.run(row);
        if !accept(outcome) {
            return Ok(false);
        }
        self.piece = Piece::new(&self.experiment, &self.runner.behaviour(outcome))?;
        self.is_consistent = outcome == Outcome::Ran;
        self.stay(row);
        Ok(true)
    }

    pub fn output(&self, index: usize) -> f64 {
        self.values[self.piece.outputs[index].index()]
    }

    /// Writes the derivative of a weighted sum of nodes by each input, at the last point.
    pub fn gradient(&self, terms: &[(Id, f64)], gradient: &mut [f64]) {
        let adjoints = self.piece.graph.adjoints(terms, &self.values);
        for (slope, symbol) in gradient.iter_mut().zip(self.experiment.inputs) {
            *slope = self.piece.graph.slope(&adjoints, symbol.0);
        }
    }
}
