//! Descent in the unit box: projected L-BFGS with a weak Wolfe search, which copes with kinks and walls.

use std::collections::VecDeque;

const MEMORY: usize = 24;
const SMALLEST_MOVE: f64 = 1e-14;
/// Gradients that are blended before a kink counts as a minimum.
const KINK_TRIES: usize = 8;

pub trait Landscape {
    /// The height at `place`, and ∞ where one cannot go. `None` ends the descent.
    fn measure(&mut self, place: &[f64], gradient: &mut [f64]) -> Option<f64>;
}

struct Point {
    place: Vec<f64>,
    height: f64,
    gradient: Vec<f64>,
}

impl Point {
    fn at(landscape: &mut impl Landscape, place: Vec<f64>) -> Option<Point> {
        let mut gradient = vec![0.0; place.len()];
        Some(Point { height: landscape.measure(&place, &mut gradient)?, place, gradient })
    }

    /// `direction` without the parts that would leave the box at once.
    fn inward(&self, direction: impl IntoIterator<Item = f64>) -> Vec<f64> {
        let is_blocked = |x: f64, d: f64| (x <= 0.0 && d < 0.0) || (x >= 1.0 && d > 0.0);
        self.place
            .iter()
            .zip(direction)
            .map(|(&x, d)| if is_blocked(x, d) { 0.0 } else { d })
            .collect()
    }

    fn downhill(&self, gradient: &[f64]) -> Vec<f64> {
        self.inward(gradient.iter().map(|slope| -slope))
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

fn add_scaled(sum: &mut [f64], factor: f64, term: &[f64]) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += factor * term);
}

pub fn longest(vector: &[f64]) -> f64 {
    vector.iter().fold(0.0, |most, x| x.abs().max(most))
}

/// Moves `place` downhill until nothing more is gained. `None` if the landscape ended it first.
pub fn descend(landscape: &mut impl Landscape, place: &mut Vec<f64>) -> Option<()> {
    let mut here = Point::at(landscape, place.clone())?;
    let mut history: VecDeque<[Vec<f64>; 2]> = VecDeque::new();
    let mut idle = 0;
    while here.height.is_finite() && idle < 3 {
        let guided = match quasi_newton(&here, &history) {
            Some(direction) => search(landscape, &here, &direction)?.ok(),
            None => None,
        };
        let next = match guided {
            Some(next) => next,
            None => {
                history.clear();
                let Some(next) = steepest(landscape, &here)? else { break };
                next
            }
        };
        idle = if here.height - next.height < 1e-12 { idle + 1 } else { 0 };
        history.truncate(MEMORY - 1);
        history.push_front([
            difference(&next.place, &here.place),
            difference(&next.gradient, &here.gradient),
        ]);
        place.clone_from(&next.place);
        here = next;
    }
    Some(())
}

/// The two-loop recursion, in the coordinates that no wall of the box holds.
fn quasi_newton(here: &Point, history: &VecDeque<[Vec<f64>; 2]>) -> Option<Vec<f64>> {
    let mut direction = here.downhill(&here.gradient);
    let is_held = |index: usize| direction[index] == 0.0 && here.gradient[index] != 0.0;
    let free = |vector: &Vec<f64>| -> Vec<f64> {
        vector.iter().enumerate().map(|(index, &x)| if is_held(index) { 0.0 } else { x }).collect()
    };
    let pairs: Vec<(Vec<f64>, Vec<f64>, f64)> = (history.iter())
        .map(|[step, change]| (free(step), free(change)))
        .filter_map(|(step, change)| {
            let curvature = dot(&step, &change);
            let least = 1e-10 * (dot(&step, &step) * dot(&change, &change)).sqrt();
            (curvature > least).then_some((step, change, curvature))
        })
        .collect();
    let scale = pairs.first().map(|(_, change, curvature)| curvature / dot(change, change))?;
    let mut weights = Vec::with_capacity(pairs.len());
    for (step, change, curvature) in &pairs {
        let weight = dot(step, &direction) / curvature;
        add_scaled(&mut direction, -weight, change);
        weights.push(weight);
    }
    direction.iter_mut().for_each(|x| *x *= scale);
    for ((step, change, curvature), weight) in pairs.iter().zip(weights).rev() {
        let correction = weight - dot(change, &direction) / curvature;
        add_scaled(&mut direction, correction, step);
    }
    Some(here.inward(direction)).filter(|direction| dot(direction, &here.gradient) < 0.0)
}

/// A step straight downhill. On a kink, the shortest blend of the gradients around leads along it.
fn steepest(landscape: &mut impl Landscape, here: &Point) -> Option<Option<Point>> {
    let mut blend = here.downhill(&here.gradient);
    for _ in 0..KINK_TRIES {
        let length = longest(&blend);
        if length < 1e-9 {
            break;
        }
        let direction: Vec<f64> = blend.iter().map(|x| 0.25 * x / length).collect();
        let beyond = match search(landscape, here, &direction)? {
            Ok(next) => return Some(Some(next)),
            Err(beyond) => beyond,
        };
        let Some(beyond) = beyond else { break };
        let toward = difference(&here.downhill(&beyond), &blend);
        let share = -dot(&blend, &toward) / dot(&toward, &toward);
        if !(share > 1e-6 && longest(&toward) > 1e-3 * length) {
            break;
        }
        add_scaled(&mut blend, share.min(1.0), &toward);
    }
    Some(None)
}

/// A lower point along `direction`, or else the gradient just ahead, if there is one.
fn search(
    landscape: &mut impl Landscape,
    here: &Point,
    direction: &[f64],
) -> Option<Result<Point, Option<Vec<f64>>>> {
    let (slope, length) = (dot(&here.gradient, direction), longest(direction));
    let (mut short, mut long, mut size) = (0.0, f64::INFINITY, 1f64.min(1.0 / length));
    let mut found: Result<Point, Option<Vec<f64>>> = Err(None);
    for _ in 0..40 {
        let ahead = here.place.iter().zip(direction).map(|(x, d)| (x + size * d).clamp(0.0, 1.0));
        let trial = Point::at(landscape, ahead.collect())?;
        let promised = dot(&here.gradient, &difference(&trial.place, &here.place)).min(0.0);
        let best = found.as_ref().map_or(f64::INFINITY, |best| best.height);
        if trial.height < best.min(here.height + 1e-4 * promised) {
            let is_flatter =
                dot(&trial.gradient, &trial.inward(direction.iter().copied())) >= 0.9 * slope;
            (found, short) = (Ok(trial), size);
            if is_flatter {
                break;
            }
        } else {
            long = size;
            if found.is_err() && size * length > 1e-10 {
                found = Err(trial.height.is_finite().then_some(trial.gradient));
            }
        }
        size = match (short > 0.0, long.is_finite()) {
            (true, true) => 0.5 * (short + long),
            (true, false) => 4.0 * short,
            (false, _) => 0.25 * long,
        };
        if (long - short) * length < SMALLEST_MOVE {
            break;
        }
    }
    Some(found)
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Plain(fn(f64, f64) -> (f64, [f64; 2]));

    impl Landscape for Plain {
        fn measure(&mut self, place: &[f64], gradient: &mut [f64]) -> Option<f64> {
            let (height, slopes) = self.0(place[0], place[1]);
            gradient.copy_from_slice(&slopes);
            Some(height)
        }
    }

    #[test]
    fn finds_minima_in_a_curved_valley_along_a_kink_and_on_a_wall() {
        let valley = Plain(|x, y| {
            let (a, b) = (x - 0.8, y - x * x);
            (a * a + 100.0 * b * b, [2.0 * a - 400.0 * b * x, 200.0 * b])
        });
        let kink = Plain(|x, y| {
            let side = 10.0 * (x - y).signum();
            (side * (x - y) + (x - 0.7) * (x - 0.7), [side + 2.0 * (x - 0.7), -side])
        });
        let wall =
            Plain(|x, y| ((x - y) * (x - y) - x + y * y, [2.0 * (x - y) - 1.0, 4.0 * y - 2.0 * x]));
        for (mut landscape, expected) in
            [(valley, [0.8, 0.64]), (kink, [0.7, 0.7]), (wall, [1.0, 0.5])]
        {
            let mut place = vec![0.1, 0.1];
            descend(&mut landscape, &mut place).unwrap();
            assert!(longest(&difference(&place, &expected)) < 1e-4, "{place:?} for {expected:?}");
        }
    }
}
