//! Optima, against closed forms, dense sampling and replays.

use crate::support::{NOR, assert_close, design, json, random, symtime};
use symtime::{Answer, Budget, OptimizeOptions, Optimum, Setup, Study, SweepOptions, Verdict};

fn optimize(study: &Study, maximize: bool, objective: &str, require: &[&str]) -> Optimum {
    let mut options = OptimizeOptions::default();
    (options.maximize, options.objective) = (maximize, objective.into());
    options.require = require.iter().map(|&text| text.into()).collect();
    study.optimize(&options, &Budget::default()).unwrap()
}

/// With R5 = 0, the delay from rest is 1 + C·RnA·ln 2.
fn sized_gate() -> Study {
    let settings = ["o.dmin=1", "o.R5=0", "o.C=1..20", "o.RnA=0.1..10"];
    design(NOR).study(&settings.into_iter().fold(Setup::stimulus("a+@0"), Setup::with_set)).unwrap()
}

#[test]
fn constrained_optima_are_those_of_the_closed_form() {
    let product = 10.0 / 2f64.ln();
    for (objective, requirement, tolerance) in
        [("o.C + 4*o.RnA", "t(o-) >= 11", 1e-6), ("o.C + 4*o.RnA", "t(o-) == 11", 1e-5)]
    {
        let optimum = optimize(&sized_gate(), false, objective, &[requirement]);
        assert_eq!(optimum.verdict(), Verdict::Yes);
        assert_close(optimum.value().unwrap(), 4.0 * product.sqrt(), tolerance);
        assert_close(optimum.witness()[0].1, 2.0 * product.sqrt(), 1e-2);
    }
    let corner = optimize(&sized_gate(), true, "t(o-)", &[]);
    assert_eq!(corner.witness(), [("o.C".into(), 20.0), ("o.RnA".into(), 10.0)]);
    let kink = optimize(&sized_gate(), false, "max(t(o-), 40/o.C, 10/o.RnA)", &[]).value().unwrap();
    assert_close(kink, 1.0 + 400.0 * 2f64.ln() / (kink * kink), 1e-4);
}

#[test]
fn an_order_holds_the_search_back_even_if_no_random_point_keeps_it() {
    let study = |setup: Setup| design(NOR).study(&setup).unwrap();
    let delay = study(Setup::stimulus("a+@0")).eval().unwrap().transitions()[1].time;
    let inside = optimize(&study(Setup::order("a+@0 o- a-@0..100")), false, "t1", &[]);
    assert_close(inside.value().unwrap(), delay, 1e-6);
    assert_eq!(
        optimize(&study(Setup::stimulus("a+@0 a-@0..100")), false, "t1", &[]).value(),
        Some(0.0)
    );
    let thin = optimize(&study(Setup::order("a+@0 a-@0..100000 o- o+")), true, "t1", &[]);
    assert_close(thin.value().unwrap(), delay, 1e-4);
}

#[test]
fn edges_keep_their_order_even_if_the_middles_of_their_windows_do_not() {
    let study = design(NOR).study(&Setup::stimulus("a+@0..100 a-@10..20")).unwrap();
    assert_close(optimize(&study, true, "t0", &[]).value().unwrap(), 20.0, 1e-6);
}

#[test]
fn optima_replay_and_seldom_lose_to_dense_sampling() {
    let (mut compared, mut lost) = (0, 0);
    for seed in 0..24 {
        let mut rng = random::rng(seed);
        let design = design(&random::netlist(&mut rng, 3, 6, random::ALL_GATES));
        let setup =
            Setup::stimulus("i0+@0..30 i1+@0..30 i2-@0..30 i0-@30..60").with_set("g2.C=±30%");
        let (study, maximize) = (design.study(&setup).unwrap(), seed % 2 == 0);
        let mut options = SweepOptions::default();
        (options.of, options.samples) = ("last(g4, g5) - t1/2".into(), Some(20_000));
        options.seed = 1;
        let statistics = study.sweep(&options, &Budget::default()).unwrap().statistics();
        let Some(sampled) = (if maximize { statistics.max } else { statistics.min }) else {
            continue;
        };
        let answer = json(&optimize(&study, maximize, &options.of, &[]));
        let (value, text) =
            (answer["value"].as_f64().unwrap(), |field: &str| answer[field].as_str().unwrap());
        let settings = answer["set"].as_array().unwrap().iter().map(|it| it.as_str().unwrap());
        let replay = settings
            .fold(Setup::stimulus(text("stimulus")).with_init(text("init")), Setup::with_set);
        let run = design.study(&replay).unwrap().eval().unwrap().transitions();
        let last = run.iter().rfind(|it| it.net == "g4" || it.net == "g5").unwrap().time;
        assert_close(last - answer["witness"]["t1"].as_f64().unwrap() / 2.0, value, 1e-12);
        compared += 1;
        lost += usize::from(if maximize { value < sampled.value } else { value > sampled.value });
    }
    assert!(compared >= 15 && lost <= 1, "{lost} of {compared}");
}

#[test]
fn the_program_is_undecided_without_a_feasible_point_and_the_same_on_any_threads() {
    let optimize = |arguments: &[&str]| {
        let common = [
            "optimize",
            "examples/c17_nor.v",
            "--stimulus",
            "a1+@0..40 a3+@0..40",
            "--format",
            "json",
        ];
        symtime(&[&common, arguments].concat())
    };
    let none = optimize(&["--minimize", "t(o4+)", "--require", "t(o4+) < 1"]);
    assert!(
        none.status == 3 && none.json()["status"] == "undecided" && none.json()["value"].is_null()
    );
    let cut = optimize(&["--minimize", "t(o4+)", "--evaluations", "2"]);
    assert!(cut.status == 3 && cut.json()["status"] == "incomplete");
    let [one, three] =
        ["1", "3"].map(|jobs| optimize(&["--maximize", "t(o4+) - t0", "--jobs", jobs]).success());
    assert_eq!(one, three);
    assert_eq!(
        [optimize(&[]).status, optimize(&["--minimize", "t0", "--starts", "0"]).status],
        [2, 2]
    );
}
