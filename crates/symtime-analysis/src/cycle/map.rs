//! The modes over a grid of two symbols.

use super::{Fate, Mode, Motion, Orbit, Oscillator};
use rayon::prelude::*;
use std::sync::atomic::{AtomicUsize, Ordering};
use symtime_core::{Result, Symbol};

#[derive(Clone, Debug)]
pub struct MapCell {
    pub at: [f64; 2],
    /// What becomes of the start; `None` if the budget ended first.
    pub start: Option<Mode>,
    /// What kind of irregular run that is.
    pub motion: Option<Motion>,
    /// A stable orbit of each periodic mode that was found here, that of the start first.
    pub orbits: Vec<Orbit>,
}

impl MapCell {
    /// The start's mode and those of the other orbits, sorted.
    pub fn modes(&self) -> Vec<Mode> {
        let mut modes: Vec<Mode> = self.orbits.iter().map(Orbit::mode).chain(self.start).collect();
        modes.sort_unstable();
        modes.dedup();
        modes
    }
}

struct Plane<'a> {
    oscillator: &'a Oscillator<'a>,
    symbols: [Symbol; 2],
}

/// The cells row after row, with the first symbol moving along a row.
///
/// Each cell is run from the start. Then orbits are carried to their neighbours along rows and
/// columns, which finds the modes that the start does not reach.
pub fn mode_map(
    oscillator: &Oscillator<'_>,
    symbols: [Symbol; 2],
    values: &[Vec<f64>; 2],
) -> Result<Vec<MapCell>> {
    let (plane, done) = (Plane { oscillator, symbols }, AtomicUsize::new(0));
    let row = |&y: &f64| {
        let mut row: Vec<MapCell> = Vec::new();
        for &x in &values[0] {
            row.push(plane.cell([x, y], row.last())?);
        }
        plane.spread(&mut row);
        let done = done.fetch_add(1, Ordering::Relaxed) + 1;
        oscillator.budget.report(|| format!("{done} of {} rows", values[1].len()));
        Ok(row)
    };
    let rows: Vec<Result<Vec<MapCell>>> = values[1].par_iter().map(row).collect();
    let mut columns = transpose(rows.into_iter().collect::<Result<_>>()?);
    columns.par_iter_mut().for_each(|column| plane.spread(column));
    Ok(transpose(columns).into_iter().flatten().collect())
}

fn transpose(lines: Vec<Vec<MapCell>>) -> Vec<Vec<MapCell>> {
    let mut across = vec![Vec::new(); lines[0].len()];
    for line in lines {
        across.iter_mut().zip(line).for_each(|(other, cell)| other.push(cell));
    }
    across
}

impl Plane<'_> {
    fn moved(&self, at: [f64; 2]) -> [(Symbol, f64); 2] {
        [0, 1].map(|axis| (self.symbols[axis], at[axis]))
    }

    fn cell(&self, at: [f64; 2], neighbour: Option<&MapCell>) -> Result<MapCell> {
        let mut cell = MapCell { at, start: None, motion: None, orbits: Vec::new() };
        if self.oscillator.budget.is_spent() {
            return Ok(cell);
        }
        let point = self.oscillator.checked_point(&self.moved(at))?;
        let fate = self.oscillator.run(&point).fate;
        cell.start = Some(fate.mode()).filter(|_| !self.oscillator.budget.is_spent());
        match fate {
            Fate::Periodic(orbit) => {
                // Neighbours that share a recurrence keep a large map small.
                let parameters = self.oscillator.symbols.parameters_of(&point);
                let shared = neighbour.and_then(|it| it.orbits.first()?.kept(parameters));
                cell.orbits.push(shared.filter(|it| it.resembles(&orbit, 1e-6)).unwrap_or(*orbit));
            }
            Fate::Irregular(run) => cell.motion = cell.start.and(Some(run.motion)),
            Fate::Halted { .. } => {}
        }
        Ok(cell)
    }

    fn spread(&self, line: &mut [MapCell]) {
        let pairs = (1..line.len()).map(|at| (at - 1, at));
        for (from, to) in pairs.clone().chain(pairs.rev().map(|(low, high)| (high, low))) {
            for index in 0..line[from].orbits.len() {
                let (orbit, target) = (&line[from].orbits[index], &line[to]);
                let is_new =
                    |orbit: &Orbit| target.orbits.iter().all(|it| it.mode() != orbit.mode());
                if !is_new(orbit) || self.oscillator.budget.is_spent() {
                    continue;
                }
                let point = self.oscillator.point(&self.moved(target.at));
                let parameters = self.oscillator.symbols.parameters_of(&point);
                let rerun = || self.oscillator.run_from(orbit, parameters).orbit().cloned();
                let carried = orbit.kept(parameters).or_else(rerun).filter(is_new);
                line[to].orbits.extend(carried);
            }
        }
    }
}
