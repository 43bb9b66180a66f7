//! How the end of an orbit moves with the gates' parameters: the tangent of the surface that it lies on.

use super::{Orbit, Reason};
use rayon::prelude::*;
use symtime_core::{Circuit, Dimension};

/// How far inside the end, and with what step, differences are taken. Both are relative.
const INSIDE: f64 = 1e-4;
const STEP: f64 = 1e-6;
/// Exponents that differ by less are the same.
const AGREEMENT: f64 = 2e-3;

/// How the place of a change moves as parameters of all gates of a cell are scaled.
#[derive(Clone, Debug)]
pub struct Influence {
    pub cell: String,
    /// Several, if the surface has a corner unless they are scaled together.
    pub parameters: Vec<String>,
    /// The first one's mean over those gates.
    pub value: f64,
    /// The derivative of the logarithm of the place by the logarithm of the scale.
    pub exponent: f64,
}

/// An influence with an exponent for each of the borders that the orbit meets at once.
struct Partial {
    influence: Influence,
    exponents: Vec<f64>,
}

impl Partial {
    fn is_smooth(&self) -> bool {
        self.exponents.iter().all(|it| (it - self.exponents[0]).abs() < AGREEMENT)
    }

    fn kind(&self) -> (&str, Dimension) {
        (&self.influence.cell, Dimension::of_parameter(&self.influence.parameters[0]))
    }
}

/// `orbit` ends where the symbol is `at`, on the side `outward`. Parameters that follow the symbol are left out.
pub(super) fn influences(
    circuit: &Circuit,
    orbit: &Orbit,
    reason: Reason,
    at: f64,
    outward: f64,
    parameters: impl Fn(f64) -> Vec<f64>,
) -> Option<Vec<Influence>> {
    let inside = at - outward * INSIDE * at.abs();
    let (base, along) = (parameters(inside), parameters(inside * (1.0 + STEP)));
    let is_fold = orbit.moved(&parameters(2.0 * at - inside)).is_none();
    // At a fold Newton's method is singular, so the way inside is taken in growing steps.
    let mut near = orbit.clone();
    for power in (0..10).rev() {
        near = near.moved(&parameters(at + (inside - at) / 4f64.powi(power)))?;
    }
    let is_met = |&index: &usize| {
        orbit.margins[index].abs() < 1e-8 * orbit.period()
            && near.margins[index].abs()
                > 10.0 * orbit.margins[index].abs() + 1e-10 * orbit.period()
    };
    let met: Vec<usize> = (0..orbit.margins.len()).filter(is_met).collect();
    let margins = |parameters: &[f64]| -> Option<Vec<f64>> {
        let orbit = near.moved(parameters)?;
        match reason {
            // At a fold it is the square that moves in proportion.
            Reason::Multiplier(_) => {
                Some(vec![(1.0 - orbit.radius()).powi(1 + i32::from(is_fold))])
            }
            Reason::Border(_) => Some(met.iter().map(|&index| orbit.margins[index]).collect()),
            Reason::Lost => None,
        }
    };
    let (here, moved) = (margins(&base).filter(|it| !it.is_empty())?, margins(&along)?);
    let partial = |((cell, parameter), places): ((&str, String), Vec<usize>)| {
        let mut scaled = base.clone();
        places.iter().for_each(|&place| scaled[place] *= 1.0 + STEP);
        let value = places.iter().map(|&place| base[place]).sum::<f64>() / places.len() as f64;
        let changes = margins(&scaled)?.into_iter().zip(&here).zip(&moved);
        let exponents: Vec<f64> =
            changes.map(|((it, here), moved)| (here - it) / (moved - here)).collect();
        let influence =
            Influence { cell: cell.into(), parameters: vec![parameter], value, exponent: 0.0 };
        exponents.iter().all(|it| it.is_finite()).then_some(Partial { influence, exponents })
    };
    let is_free = |place: usize| base[place] == along[place] && base[place] > 0.0;
    let groups = groups(circuit, orbit, is_free);
    join_corners(groups.into_par_iter().map(partial).collect::<Option<_>>()?)
}

/// The places of each parameter of each cell that takes part in the orbit.
fn groups<'c>(
    circuit: &'c Circuit,
    orbit: &Orbit,
    is_free: impl Fn(usize) -> bool,
) -> Vec<((&'c str, String), Vec<usize>)> {
    let mut groups: Vec<((&str, String), Vec<usize>)> = Vec::new();
    for gate in circuit.gates().filter(|gate| !orbit.pattern.of_gate[gate.index()].is_empty()) {
        let (cell, places) = (circuit.cell(gate), circuit.parameter_range(gate).enumerate());
        for (index, place) in places.filter(|it| is_free(it.1)) {
            let key = (cell.entry.as_str(), cell.parameter_name(index));
            match groups.iter_mut().find(|group| group.0 == key) {
                Some(group) => group.1.push(place),
                None => groups.push((key, vec![place])),
            }
        }
    }
    groups
}

/// Where rising and falling edges meet their borders at once, Rn or Rp alone has no derivative,
/// but both together do. `None` if a corner remains.
fn join_corners(partials: Vec<Partial>) -> Option<Vec<Influence>> {
    let mut joined: Vec<Partial> = Vec::new();
    for next in partials {
        let is_partner =
            |it: &&mut Partial| !it.is_smooth() && !next.is_smooth() && it.kind() == next.kind();
        match joined.iter_mut().find(is_partner) {
            Some(partner) => {
                partner.exponents.iter_mut().zip(next.exponents).for_each(|(sum, it)| *sum += it);
                partner.influence.parameters.extend(next.influence.parameters);
            }
            None => joined.push(next),
        }
    }
    let finish = |it: Partial| {
        it.is_smooth().then(|| Influence { exponent: it.exponents[0], ..it.influence })
    };
    joined.into_iter().map(finish).collect()
}
