//! Public designs from the folder that `SYMTIME_CORPUS` names.

use crate::support::{corpus, random};
use rand::Rng;
use symtime::{Design, Input, LoadOptions, Setup};
use symtime_core::{Behaviour, Formulas, Limits, Simulator, initial_values, quoted};

#[test]
#[ignore = "needs SYMTIME_CORPUS"]
fn formulas_of_the_iscas_circuits_equal_simulation_and_settle_right() {
    let mut paths: Vec<_> = std::fs::read_dir(corpus().join("iscas85-bench"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    paths.push(corpus().join("mapped/idm_c6288_NOR_15nm.v"));
    assert_eq!(paths.len(), 12);
    for path in paths {
        let design = Design::load([Input::file(&path)], &LoadOptions::default()).unwrap();
        let (circuit, mut rng) = (design.circuit(), random::rng(1));
        let vector: Vec<_> =
            circuit.inputs().iter().map(|&net| (net, rng.random::<bool>())).collect();
        let stimulus: String = vector
            .iter()
            .map(|&(net, high)| {
                format!("{}{}@0 ", quoted(circuit.net_name(net)), if high { '+' } else { '-' })
            })
            .collect();
        let study = design.study(&Setup::stimulus(stimulus)).unwrap();
        let (scenario, symbols) = study.internals();
        let mut simulator = Simulator::new(circuit, circuit.parameters());
        let trace = simulator.run(&scenario.stimulus, symbols.values(), &Limits::default());
        let behaviour = Behaviour::of_trace(circuit, &scenario.stimulus, trace, None);
        let formulas = Formulas::new(circuit, &behaviour, symbols).unwrap();
        let values = formulas.graph.evaluate(symbols.values());
        assert!(formulas.guards.iter().all(|guard| guard.holds(&values)), "{path:?}");
        assert!(
            behaviour
                .sequence
                .iter()
                .all(|&event| Some(values[formulas.time(&behaviour, event).index()])
                    == trace.time(event))
        );
        let settled = initial_values(circuit, &vector).unwrap();
        assert!(circuit.nets().all(|net| settled[net.index()]
            == scenario.stimulus.initial[net.index()] ^ (behaviour.count(net) % 2 == 1)));
    }
}
