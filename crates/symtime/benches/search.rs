//! The solver and the explorer. `cargo bench --bench search -- solve|explore|large` runs one part.
//!
//! `large` needs `SYMTIME_CORPUS`, and takes four minutes.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;
use serde_json::Value;
use std::time::{Duration, Instant};
use symtime::{
    Answer, Budget, Design, ExploreOptions, Input, LoadOptions, Result, SearchOptions, Setup,
    Verdict,
};
use symtime_core::{Edge, Event, Limits, Simulator, Stimulus, initial_values};

const C17_INPUTS: [&str; 5] = ["a1", "a2", "a3", "a6", "a7"];
const WINDOW: f64 = 40.0;

fn load(netlist: Input) -> Result<Design> {
    let mut options = LoadOptions::default();
    options.libraries.push(Input::text("test.toml", include_str!("../tests/cases/test.toml")));
    Design::load([netlist], &options)
}

fn c17() -> Result<Design> {
    load(Input::text("c17_nor.v", include_str!("../../../examples/c17_nor.v")))
}

fn varied(setup: Setup) -> Setup {
    setup.with_set("*.C=±10%").with_set("*.R*=±10%")
}

/// The order of a run at a random point of the ranges, with each input's window.
fn simulated_order(design: &Design, rng: &mut Pcg64) -> Result<Vec<String>> {
    let edges = C17_INPUTS.map(|input| {
        format!("{input}{}@{}", if rng.random() { '+' } else { '-' }, rng.random_range(0.0..WINDOW))
    });
    let mut setup = Setup::stimulus(edges.join(" "));
    let ranged = design.study(&varied(setup.clone()))?;
    for (&symbol, range) in ranged.internals().1.ranges() {
        setup.set.push(format!(
            "{}={}",
            ranged.internals().1.name(design.circuit(), symbol),
            rng.random_range(range.low..range.high)
        ));
    }
    let window =
        |net: &str| if C17_INPUTS.contains(&net) { format!("@0..{WINDOW}") } else { String::new() };
    Ok(design
        .study(&setup)?
        .eval()?
        .transitions()
        .iter()
        .map(|t| format!("{}{}", t.event, window(&t.net)))
        .collect())
}

fn solve() -> Result<()> {
    let (design, mut rng) = (c17()?, Pcg64::seed_from_u64(1));
    println!(
        "| Orders | Feasible | Infeasible | Undecided | Decided within 1 s | Median (ms) | Longest (ms) |\n|---|---|---|---|---|---|---|"
    );
    for is_swapped in [false, true] {
        let mut results: Vec<(Duration, Verdict)> = Vec::new();
        while results.len() < 100 {
            let mut words = simulated_order(&design, &mut rng)?;
            let places: Vec<usize> = (0..words.len())
                .collect::<Vec<usize>>()
                .choose_multiple(&mut rng, 2)
                .copied()
                .collect();
            words.swap(places[0], places[usize::from(is_swapped)]);
            let (start, mut options) = (Instant::now(), SearchOptions::default());
            options.budget = Budget::default().timeout(Duration::from_secs(5));
            // An order that the logic does not allow is refused, and does not count.
            if let Ok(solution) = design
                .study(&varied(Setup::order(words.join(" "))))
                .and_then(|study| study.solve(&options))
            {
                results.push((start.elapsed(), solution.verdict()));
            }
        }
        results.sort_by_key(|result| result.0);
        let [yes, no, undecided] = [Verdict::Yes, Verdict::No, Verdict::Undecided]
            .map(|verdict| results.iter().filter(|result| result.1 == verdict).count());
        let quick = results
            .iter()
            .filter(|(time, verdict)| time.as_secs() < 1 && *verdict != Verdict::Undecided)
            .count();
        let [median, longest] = [50, 99].map(|rank| results[rank].0.as_secs_f64() * 1e3);
        println!(
            "| 100 {} | {yes} | {no} | {undecided} | {quick} | {median:.1} | {longest:.0} |",
            if is_swapped { "swapped" } else { "simulated" }
        );
    }
    Ok(())
}

fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(T, f64)> {
    let start = Instant::now();
    work().map(|result| (result, start.elapsed().as_secs_f64()))
}

fn explore() -> Result<()> {
    let cases: Vec<Value> =
        serde_json::from_str(include_str!("../tests/cases/explore.json")).expect("valid cases");
    let text = |case: &Value, field: &str| case[field].as_str().unwrap_or("").to_owned();
    let from_case = |case: &Value| {
        (text(case, "name"), Setup::stimulus(text(case, "stimulus")).with_init(text(case, "init")))
    };
    println!(
        "| Inputs | Behaviours | Listing (s) | Latest output (ps) | Bound (ps) | Search (s) |\n|---|---|---|---|---|---|"
    );
    for (name, setup) in cases[2..]
        .iter()
        .map(from_case)
        .chain([("c17, all open".into(), Setup::stimulus("*?@0..40"))])
    {
        let (study, options) = (c17()?.study(&setup)?, ExploreOptions::default());
        let (critical, search) = timed(|| study.maximize("last(outputs)", &options))?;
        let listed = study
            .internals()
            .0
            .open
            .is_empty()
            .then(|| timed(|| study.explore(&options)))
            .transpose()?;
        assert!(
            listed.as_ref().is_none_or(|(all, _)| all.is_complete())
                && critical.verdict() == Verdict::Yes
        );
        let listing = listed.map_or("|".into(), |(all, seconds)| {
            format!("{} | {seconds:.2}", all.witnesses().len())
        });
        let [value, bound] =
            [critical.value(), critical.bound()].map(|time| time.unwrap_or(f64::NAN));
        println!("| {name} | {listing} | {value:.3} | {bound:.3} | {search:.2} |");
    }
    Ok(())
}

/// The latest output time that one thread of random simulation finds, and its number of runs.
fn random_search(design: &Design, seed: u64, limit: Duration) -> (f64, usize) {
    let (circuit, start, mut rng) = (design.circuit(), Instant::now(), Pcg64::seed_from_u64(seed));
    let (mut simulator, mut latest, mut runs) =
        (Simulator::new(circuit, circuit.parameters()), 0.0f64, 0);
    while start.elapsed() < limit {
        let given: Vec<_> = circuit.inputs().iter().map(|&net| (net, rng.random())).collect();
        let times: Vec<f64> = given.iter().map(|_| rng.random_range(0.0..WINDOW)).collect();
        let edges = given
            .iter()
            .zip(0..)
            .filter(|_| rng.random())
            .map(|(&(net, _), symbol)| Edge { event: Event { net, index: 0 }, symbol })
            .collect();
        let stimulus =
            Stimulus { initial: initial_values(circuit, &given).expect("no loops"), edges };
        let trace = simulator.run(&stimulus, &times, &Limits::default());
        latest = circuit
            .outputs()
            .iter()
            .filter_map(|port| trace.times(port.net).last().copied())
            .fold(latest, f64::max);
        runs += 1;
    }
    (latest, runs)
}

fn large() -> Result<()> {
    let Some(corpus) = std::env::var_os("SYMTIME_CORPUS") else {
        eprintln!("NOT RUN: the large circuits, because SYMTIME_CORPUS is not set.");
        return Ok(());
    };
    let limit = Duration::from_secs(60);
    println!(
        "| Circuit | Random simulation (ps) | Its runs | Value (ps) | Bound (ps) |\n|---|---|---|---|---|"
    );
    for name in ["c432", "c880"] {
        let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(&corpus);
        let design = load(Input::file(folder.join(format!("iscas85-bench/{name}.bench"))))?;
        let found = rayon::broadcast(|thread| random_search(&design, thread.index() as u64, limit));
        let (baseline, runs) =
            found.into_iter().fold((0.0f64, 0), |all, one| (all.0.max(one.0), all.1 + one.1));
        let mut options = ExploreOptions::default();
        options.search.budget = Budget::default().timeout(limit);
        let critical =
            design.study(&Setup::stimulus("*?@0..40"))?.maximize("last(outputs)", &options)?;
        let [value, bound] =
            [critical.value(), critical.bound()].map(|time| time.unwrap_or(f64::NAN));
        println!("| {name} | {baseline:.1} | {runs} | {value:.1} | {bound:.1} |");
    }
    Ok(())
}

fn main() -> Result<()> {
    let wanted: Vec<String> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let parts = [("solve", solve as fn() -> Result<()>), ("explore", explore), ("large", large)];
    parts
        .iter()
        .filter(|(name, _)| wanted.is_empty() || wanted.iter().any(|wanted| wanted == name))
        .try_for_each(|(_, run)| run())
}
