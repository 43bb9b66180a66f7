//! Follows each stable orbit along one symbol, and finds where and why it ends.

use super::influence::{Influence, influences};
use super::{Complex, Fate, Mode, Orbit, Oscillator};
use rayon::prelude::*;
use std::collections::VecDeque;
use symtime_core::{Result, Symbol};

// As shares of the range.
/// How closely the end of an orbit is located.
const LOCATED: f64 = 1e-10;
/// How closely a change in what the start reaches is located. Each probe is a whole run.
const BRACKETED: f64 = 1e-4;
/// How far beyond a guard the orbit is looked for again.
const BEYOND: f64 = 1e-5;

/// The most guards that an orbit may cross between two values of the grid.
const MOST_CROSSINGS: usize = 200;
const MOST_BRANCHES: usize = 64;

#[derive(Clone, Copy, Debug)]
pub enum Reason {
    /// This multiplier reaches the unit circle.
    Multiplier(Complex),
    /// The orbit meets this border of its recurrence, and no stable one like it lies beyond.
    Border(usize),
    /// Newton's method lost it.
    Lost,
}

/// The end of a branch.
#[derive(Clone, Debug)]
pub struct Change {
    pub at: f64,
    /// The last orbit before it.
    pub orbit: Orbit,
    pub reason: Reason,
    /// What a circuit on the orbit has turned to at the grid's next value.
    pub next: Mode,
    pub influences: Vec<Influence>,
}

/// One stable orbit as the symbol moves.
#[derive(Clone, Debug)]
pub struct Branch {
    pub mode: Mode,
    /// Its orbits at the values of the grid that it covers, by their index.
    pub orbits: VecDeque<(usize, Orbit)>,
    /// Its lower and upper end; `None` at an end of the range.
    pub ends: [Option<Change>; 2],
}

#[derive(Clone, Debug)]
pub struct Continuation {
    pub values: Vec<f64>,
    /// What becomes of the start at each value.
    pub fates: Vec<Fate>,
    /// The same as intervals: where each begins, and its mode, or the modes that alternate in it.
    pub from_start: Vec<(f64, Vec<Mode>)>,
    pub branches: Vec<Branch>,
    pub is_complete: bool,
}

struct Line<'a> {
    oscillator: &'a Oscillator<'a>,
    symbol: Symbol,
    values: &'a [f64],
    width: f64,
}

/// Follows every orbit that the start reaches at one of `values`, and those that they turn into.
pub fn follow(
    oscillator: &Oscillator<'_>,
    symbol: Symbol,
    values: Vec<f64>,
) -> Result<Continuation> {
    let budget = oscillator.budget;
    let line =
        Line { oscillator, symbol, values: &values, width: values[values.len() - 1] - values[0] };
    let run =
        |&value: &f64| Ok(oscillator.run(&oscillator.checked_point(&[(symbol, value)])?).fate);
    let fates: Vec<Result<Fate>> = values.par_iter().map(run).collect();
    let fates: Vec<Fate> = fates.into_iter().collect::<Result<_>>()?;
    let orbits =
        fates.iter().enumerate().filter_map(|(at, fate)| Some((at, fate.orbit()?.clone())));
    let (mut seeds, mut branches): (VecDeque<_>, Vec<Branch>) = (orbits.collect(), Vec::new());
    while branches.len() < MOST_BRANCHES
        && !budget.is_spent()
        && let Some((at, orbit)) = seeds.pop_front()
    {
        let mut known = branches.iter().flat_map(|branch| &branch.orbits);
        if !known.any(|(index, other)| *index == at && other.resembles(&orbit, 1e-5)) {
            budget.report(|| format!("following orbit {}", branches.len() + 1));
            branches.push(line.branch(at, orbit, &mut seeds));
        }
    }
    branches.sort_by_key(|branch| (branch.orbits[0].0, branch.mode));
    let turns = |at: usize| line.turns(at, fates[at - 1].mode(), fates[at].mode());
    let turns: Vec<(f64, Vec<Mode>)> =
        (1..values.len()).into_par_iter().flat_map_iter(turns).collect();
    let from_start = [(values[0], vec![fates[0].mode()])].into_iter().chain(turns).collect();
    let is_complete = seeds.is_empty() && !budget.is_spent();
    Ok(Continuation { values, fates, from_start, branches, is_complete })
}

impl Line<'_> {
    fn parameters(&self, value: f64) -> Vec<f64> {
        self.oscillator
            .symbols
            .parameters_of(&self.oscillator.point(&[(self.symbol, value)]))
            .to_vec()
    }

    /// Halves the interval from `good` to `bad` down to a share of the range, or of the values if less.
    fn bisect(
        &self,
        mut ends: [f64; 2],
        share: f64,
        mut is_good: impl FnMut(f64) -> bool,
    ) -> [f64; 2] {
        let reach = share * self.width.min(ends[0].abs().max(ends[1].abs()));
        while (ends[1] - ends[0]).abs() > reach && !self.oscillator.budget.is_spent() {
            let middle = f64::midpoint(ends[0], ends[1]);
            if ends.contains(&middle) {
                break;
            }
            ends[usize::from(!is_good(middle))] = middle;
        }
        ends
    }

    /// Where the start stops reaching `first` and begins to reach `last`, before the value of this index.
    fn turns(&self, index: usize, first: Mode, last: Mode) -> Vec<(f64, Vec<Mode>)> {
        if first == last {
            return Vec::new();
        }
        let mode = |value| {
            self.oscillator.run(&self.oscillator.point(&[(self.symbol, value)])).fate.mode()
        };
        let (ends, mut next) = ([self.values[index - 1], self.values[index]], last);
        let left = self.bisect(ends, BRACKETED, |value| {
            let found = mode(value);
            next = if found == first { next } else { found };
            found == first
        });
        let mut turns = vec![(f64::midpoint(left[0], left[1]), vec![next])];
        if next != last {
            // Modes can alternate without end, so those in between are only listed.
            let between = &mut turns[0].1;
            let right = self.bisect([left[1], ends[1]], BRACKETED, |value| {
                let found = mode(value);
                between.extend((found != last && !between.contains(&found)).then_some(found));
                found != last
            });
            turns.push((f64::midpoint(right[0], right[1]), vec![last]));
        }
        turns
    }

    fn branch(&self, start: usize, seed: Orbit, seeds: &mut VecDeque<(usize, Orbit)>) -> Branch {
        let mut orbits = VecDeque::from([(start, seed.clone())]);
        let ends = [-1, 1].map(|direction| {
            let (mut at, mut orbit) = (start, seed.clone());
            loop {
                let next = at.checked_add_signed(direction).filter(|&it| it < self.values.len())?;
                let (from, to) = (self.values[at], self.values[next]);
                let (reached, reason) = self.advance(&mut orbit, from, to);
                if let Some(reason) = reason {
                    let fate = self.oscillator.run_from(&orbit, &self.parameters(to));
                    seeds.extend(fate.orbit().map(|orbit| (next, orbit.clone())));
                    let parameters = |value: f64| self.parameters(value);
                    let (circuit, outward) = (self.oscillator.circuit, direction as f64);
                    let influences =
                        influences(circuit, &orbit, reason, reached, outward, parameters)
                            .unwrap_or_default();
                    return Some(Change {
                        at: reached,
                        orbit,
                        reason,
                        next: fate.mode(),
                        influences,
                    });
                }
                at = next;
                orbits.insert(if direction < 0 { 0 } else { orbits.len() }, (at, orbit.clone()));
            }
        });
        Branch { mode: seed.mode(), orbits, ends }
    }

    /// Moves an orbit toward `to`. Returns how far it got, and why if it ended there.
    fn advance(&self, orbit: &mut Orbit, mut from: f64, to: f64) -> (f64, Option<Reason>) {
        for _ in 0..MOST_CROSSINGS {
            let mut moves =
                |value| orbit.kept(&self.parameters(value)).map(|it| *orbit = it).is_some();
            if moves(to) {
                return (to, None);
            }
            let [good, bad] = self.bisect([from, to], LOCATED, &mut moves);
            if self.oscillator.budget.is_spent() {
                return (good, Some(Reason::Lost));
            }
            // Newton's method may only have started too far away.
            if moves(bad) {
                from = bad;
                continue;
            }
            let reason = self.reason(orbit, bad);
            if matches!(reason, Reason::Multiplier(_)) {
                return (good, Some(reason));
            }
            from = bad + (to - bad).clamp(-BEYOND * self.width, BEYOND * self.width);
            match self.oscillator.run_from(orbit, &self.parameters(from)) {
                Fate::Periodic(beyond) if beyond.resembles(orbit, 0.02) => *orbit = *beyond,
                _ => return (good, Some(reason)),
            }
        }
        (from, Some(Reason::Lost))
    }

    /// Why an orbit does not last to `beyond`, which is very near.
    fn reason(&self, orbit: &Orbit, beyond: f64) -> Reason {
        let critical = |reach: f64| {
            let largest = orbit.multipliers()?.first().filter(|it| it.modulus() > 1.0 - reach)?;
            Some(Reason::Multiplier(*largest))
        };
        let moved = orbit.moved(&self.parameters(beyond)).filter(|it| it.resembles(orbit, 1e-4));
        let crossed = moved.as_ref().and_then(|moved| {
            let has_turned = |&index: &usize| {
                !orbit.recurrence.borders[index].is_guard()
                    && (orbit.margins[index] > 0.0) != (moved.margins[index] > 0.0)
            };
            moved.broken_guard().or_else(|| (0..orbit.margins.len()).find(has_turned))
        });
        let touched =
            orbit.nearest_border().filter(|it| it.1 < 1e-7 * orbit.period()).map(|it| it.0);
        // At a fold the multiplier nears 1 only as the root of the distance.
        (crossed.map(Reason::Border).or_else(|| critical(1e-6)))
            .or(touched.map(Reason::Border))
            .or_else(|| critical(1e-2))
            .unwrap_or(Reason::Lost)
    }
}
