//! The reference traces and verdicts.

use crate::support::{assert_close, case_study, cases};
use symtime_core::{Behaviour, Event, Formulas, Limits, Simulator};

#[test]
fn simulation_meets_every_reference_trace() {
    for case in cases("traces") {
        let transitions = case_study(&case).eval().unwrap().transitions();
        for (net, expected) in case["times"].as_object().unwrap() {
            let actual: Vec<f64> =
                transitions.iter().filter(|t| t.net == *net).map(|t| t.time).collect();
            assert_eq!(actual.len(), expected.as_array().unwrap().len(), "{}: {net}", case["name"]);
            for (actual, expected) in actual.iter().zip(expected.as_array().unwrap()) {
                assert_close(*actual, expected.as_f64().unwrap(), 1e-8);
            }
        }
    }
}

#[test]
fn formulas_meet_every_reference_trace() {
    for case in cases("traces") {
        let study = case_study(&case);
        let (circuit, (scenario, symbols)) = (study.design().circuit(), study.internals());
        let mut simulator = Simulator::new(circuit, circuit.parameters());
        let trace = simulator.run(&scenario.stimulus, symbols.values(), &Limits::default());
        let behaviour = Behaviour::of_trace(circuit, &scenario.stimulus, trace, None);
        let formulas = Formulas::new(circuit, &behaviour, symbols).unwrap();
        let values = formulas.graph.evaluate(symbols.values());
        assert!(formulas.guards.iter().all(|guard| guard.holds(&values)), "{}", case["name"]);
        for (net, expected) in case["times"].as_object().unwrap() {
            for (index, expected) in (0..).zip(expected.as_array().unwrap()) {
                let time =
                    formulas.time(&behaviour, Event { net: circuit.find_net(net).unwrap(), index });
                assert_close(values[time.index()], expected.as_f64().unwrap(), 1e-8);
            }
        }
    }
}

#[test]
fn every_reference_order_gets_its_verdict() {
    for case in cases("orders") {
        let check = case_study(&case).check().unwrap();
        assert_eq!(check.is_consistent(), case["consistent"], "{}", case["name"]);
        assert_eq!(check.margin() >= 0.0, case["consistent"], "{}", case["name"]);
    }
}
