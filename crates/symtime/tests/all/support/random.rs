//! Seeded random circuits and stimuli.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;
use std::fmt::Write;

pub const ALL_GATES: &[(&str, usize)] = &[
    ("NOR", 2),
    ("NOR", 2),
    ("NAND", 2),
    ("NAND", 2),
    ("C", 2),
    ("NOT", 1),
    ("BUFF", 1),
    ("XOR", 2),
    ("AND", 3),
    ("C", 3),
];

pub fn rng(seed: u64) -> Pcg64 {
    Pcg64::seed_from_u64(seed)
}

/// A `.bench` netlist without loops. Its inputs are `i0`…, its gates `g0`…, and the last gate is its output.
pub fn netlist(rng: &mut Pcg64, inputs: usize, gates: usize, kinds: &[(&str, usize)]) -> String {
    let mut nets: Vec<String> = (0..inputs).map(|input| format!("i{input}")).collect();
    let mut text: String = nets.iter().map(|net| format!("INPUT({net})\n")).collect();
    writeln!(text, "OUTPUT(g{})", gates - 1).unwrap();
    for gate in 0..gates {
        let (kind, arity) = kinds[rng.random_range(0..kinds.len())];
        let pins: Vec<&str> = (0..arity)
            .map(|_| nets[rng.random_range(nets.len().saturating_sub(6)..nets.len())].as_str())
            .collect();
        writeln!(text, "g{gate} = {kind}({})", pins.join(", ")).unwrap();
        nets.push(format!("g{gate}"));
    }
    text
}

/// Edges of `i0`… in time order, as (input, rising, time). One in eight ties with the one before.
pub fn edges(
    rng: &mut Pcg64,
    inputs: usize,
    count: usize,
    mean_gap: f64,
) -> Vec<(usize, bool, f64)> {
    let (mut values, mut time): (Vec<bool>, f64) =
        ((0..inputs).map(|_| rng.random()).collect(), 0.0);
    (0..count)
        .map(|_| {
            let input = rng.random_range(0..inputs);
            values[input] = !values[input];
            time += if rng.random_ratio(1, 8) {
                0.0
            } else {
                (rng.random::<f64>() * 2.0 * mean_gap * 64.0).round() / 64.0
            };
            (input, values[input], time)
        })
        .collect()
}

pub fn stimulus(edges: &[(usize, bool, f64)]) -> String {
    edges
        .iter()
        .map(|(input, rising, time)| format!("i{input}{}@{time} ", if *rising { '+' } else { '-' }))
        .collect()
}
