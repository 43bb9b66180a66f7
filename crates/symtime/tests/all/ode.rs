//! The model against a numerical solution of its differential equation, where the model is exact.

use crate::support::{NOR, assert_close, design};
use symtime::Setup;

/// The `nor2` of the test library.
const DMIN: f64 = 1.5;
const LOAD: f64 = 6.0;
const WIRE: f64 = 0.3;
const PULL_DOWN: [f64; 2] = [2.1, 1.8];
const PULL_UP: f64 = 0.9;
const ALPHA: [f64; 2] = [6.5, 4.2];

/// Integrates the output voltage by the classical Runge-Kutta method, and returns its threshold crossings.
fn crossings(edges: &[(usize, f64)]) -> Vec<f64> {
    const STEP: f64 = 1.0 / 1024.0;
    let (mut inputs, mut switched, mut voltage, mut found) =
        ([false; 2], [f64::NEG_INFINITY; 2], 1.0, Vec::new());
    for tick in 0..400 * 1024 {
        let now = f64::from(tick) * STEP;
        for &(pin, _) in edges.iter().filter(|(_, time)| time + DMIN == now) {
            (inputs[pin], switched[pin]) = (!inputs[pin], now);
        }
        let slope = |time: f64, voltage: f64| match inputs {
            [false, false] => {
                let stack: f64 =
                    (0..2).map(|pin| PULL_UP + ALPHA[pin] / (time - switched[pin])).sum();
                (1.0 - voltage) / (LOAD * stack * (1.0 + WIRE / (2.0 * PULL_UP)))
            }
            _ => {
                let conductance: f64 =
                    (0..2).filter(|&pin| inputs[pin]).map(|pin| 1.0 / PULL_DOWN[pin]).sum();
                -voltage / (LOAD * (WIRE + 1.0 / conductance))
            }
        };
        let k1 = slope(now, voltage);
        let k2 = slope(now + STEP / 2.0, voltage + STEP / 2.0 * k1);
        let k3 = slope(now + STEP / 2.0, voltage + STEP / 2.0 * k2);
        let next = voltage
            + STEP / 6.0 * (k1 + 2.0 * k2 + 2.0 * k3 + slope(now + STEP, voltage + STEP * k3));
        if (next > 0.5) != (voltage > 0.5) {
            found.push(now + STEP * (0.5 - voltage) / (next - voltage));
        }
        voltage = next;
    }
    found
}

#[test]
fn a_nor_follows_its_differential_equation() {
    let one_input_alone = [
        (0, 0.0),
        (0, 6.0),
        (0, 9.0),
        (0, 30.0),
        (0, 36.0),
        (0, 50.0),
        (0, 70.0),
        (0, 72.0),
        (0, 120.0),
        (0, 140.0),
    ];
    let both_fall_together = [
        (1, 0.0),
        (0, 4.0),
        (0, 20.0),
        (1, 20.0),
        (0, 40.0),
        (1, 43.0),
        (1, 50.0),
        (1, 52.0),
        (0, 60.0),
        (1, 60.0),
    ];
    for edges in [one_input_alone, both_fall_together] {
        let mut high = [false; 2];
        let word = |&(pin, time): &(usize, f64)| {
            high[pin] = !high[pin];
            format!("{}{}@{time} ", ["a", "b"][pin], if high[pin] { '+' } else { '-' })
        };
        let stimulus: String = edges.iter().map(word).collect();
        let transitions =
            design(NOR).study(&Setup::stimulus(stimulus)).unwrap().eval().unwrap().transitions();
        let (model, expected): (Vec<f64>, _) = (
            transitions.iter().filter(|t| t.net == "o").map(|t| t.time).collect(),
            crossings(&edges),
        );
        assert!(
            model.len() == expected.len() && model.len() >= 4,
            "{model:?} against {expected:?}"
        );
        model
            .iter()
            .zip(expected)
            .for_each(|(model, expected)| assert_close(*model, expected, 1e-6));
    }
}
