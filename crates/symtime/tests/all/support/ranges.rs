//! Sampling a study's ranges by plain simulation, which knows nothing of the solver.

use rand::Rng;
use rand_pcg::Pcg64;
use std::hash::{DefaultHasher, Hash, Hasher};
use symtime::{Design, Setup, Study, Witness};
use symtime_core::{Behaviour, Limits, Simulator, Trace};

pub struct Sample {
    pub point: Vec<f64>,
    pub behaviour: Behaviour,
    pub trace: Trace,
}

impl Sample {
    fn at(study: &Study, setup: &Setup, point: Vec<f64>) -> Sample {
        let (circuit, (scenario, symbols)) = (study.design().circuit(), study.internals());
        let mut simulator = Simulator::new(circuit, symbols.parameters_of(&point));
        let limits = Limits { until: setup.until, max_events: setup.max_events, cone: None };
        let behaviour = Behaviour::of_trace(
            circuit,
            &scenario.stimulus,
            simulator.run(&scenario.stimulus, &point, &limits),
            None,
        );
        Sample { point, behaviour, trace: simulator.into_trace() }
    }

    /// A random point of the ranges, a third of whose values are at an end or on a whole number, to make ties.
    pub fn random(study: &Study, setup: &Setup, rng: &mut Pcg64) -> Sample {
        let (scenario, symbols) = study.internals();
        let mut point = symbols.values().to_vec();
        loop {
            for (symbol, range) in symbols.ranges() {
                let value = rng.random_range(range.low..=range.high);
                point[symbol.index()] =
                    [range.low, range.high, value.round().clamp(range.low, range.high), value]
                        [rng.random_range(0..9).min(3)];
            }
            symbols.resolve(&mut point);
            if symbols
                .check_edge_order(study.design().circuit(), &scenario.stimulus, &point)
                .is_ok()
            {
                return Sample::at(study, setup, point);
            }
        }
    }

    /// The run that a witness's options give, under the limits of `setup`.
    pub fn replay(design: &Design, setup: &Setup, witness: &Witness) -> Sample {
        let mut replay = Setup::stimulus(&witness.stimulus).with_init(&witness.init);
        replay.set.clone_from(&witness.set);
        let study = design.study(&replay).unwrap();
        Sample::at(&study, setup, study.internals().1.values().to_vec())
    }

    pub fn identity(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        self.behaviour.identity().hash(&mut hasher);
        hasher.finish()
    }

    /// Its events as an order, each input with its window from `study`.
    pub fn windowed_order(&self, study: &Study) -> Vec<String> {
        let (circuit, (scenario, symbols)) = (study.design().circuit(), study.internals());
        let window = |event| {
            let edge = scenario.stimulus.edges.iter().find(|edge| edge.event == event)?;
            symbols
                .ranges()
                .get(&symtime_core::Symbol(edge.symbol))
                .map(|range| format!("@{}..{}", range.low, range.high))
        };
        let word = |&event: &symtime_core::Event| {
            format!(
                "{}{}",
                event.name(circuit, &scenario.stimulus.initial),
                window(event).unwrap_or_default()
            )
        };
        self.behaviour.sequence.iter().map(word).collect()
    }
}

/// Windows for `count` edges of the inputs `i0`…
pub fn windows(rng: &mut Pcg64, inputs: usize, count: usize) -> String {
    let edges = super::random::edges(rng, inputs, count, 7.0);
    let window = |(input, rising, time): (usize, bool, f64)| {
        format!(
            "i{input}{}@{}..{} ",
            if rising { '+' } else { '-' },
            time.floor(),
            time.floor() + [0.0, 10.0, 25.0, 25.0][rng.random_range(0..4)]
        )
    };
    edges.into_iter().map(window).collect()
}
