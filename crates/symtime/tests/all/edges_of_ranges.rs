//! Answers at the ends of what a question covers: limits of a run, inputs without a time, the
//! start-up, and other units.

use crate::support::{NOR, design, example, json, symtime};
use symtime::{
    Answer, Budget, ExploreOptions, Format, FormulaOptions, Input, OptimizeOptions, SearchOptions,
    Setup, Study, Verdict,
};

fn c17(setup: &Setup) -> Study {
    design(&example("c17_nor.v")).study(setup).unwrap()
}

#[test]
fn the_limit_of_a_run_holds_at_every_sample() {
    let limited = |stimulus: &str| {
        let mut setup = Setup::stimulus(stimulus);
        setup.until = Some(40.0);
        c17(&setup)
    };
    let times: Vec<f64> = (0..=60).map(f64::from).collect();
    // The first nominal run falls quiet before the limit, and the second starts after it.
    for (nominal, of) in [("a1+@0", "count(o4)"), ("a1+@50", "count(a1)")] {
        let function = limited(nominal).function(of, &["t0"]).unwrap();
        let values = function.values(&times, &Budget::default()).unwrap();
        for (time, value) in times.iter().zip(&values) {
            let run = limited(&format!("a1+@{time}")).eval().unwrap().transitions();
            let count = run.iter().filter(|it| of.contains(&it.net)).count();
            assert_eq!(*value, count as f64, "{of} at {time}");
        }
        assert!(values.contains(&0.0) && values.contains(&1.0));
    }
}

#[test]
fn an_input_without_a_time_may_come_at_any_time() {
    let options = SearchOptions::default();
    let tied = Setup::order("a1+ o1- a3+ a1-").with_set("t1=t0+5000");
    assert_eq!(c17(&tied).solve(&options).unwrap().verdict(), Verdict::Yes);
    let pulse = c17(&Setup::order("a1+ o1- a1- o1+"));
    let verdict = |claim: &str| pulse.prove(claim, &options).unwrap().verdict();
    assert_eq!(verdict("t(o1+) - t(o1-) <= 1500"), Verdict::No);
    assert_eq!(verdict("t(o1+) - t(o1-) <= 1e9"), Verdict::No);
    assert_eq!(verdict("t(o1+) - t1 <= 30"), Verdict::Yes);
    let delay = c17(&Setup::stimulus("a1+@0")).eval().unwrap().transitions()[1].time;
    assert_eq!(verdict(&format!("t(o1-) - t0 <= {}", delay + 1e-6)), Verdict::Yes);
}

#[test]
fn a_claim_in_seconds_is_held_to_the_tolerance_in_ps() {
    let study = c17(&Setup::stimulus("a1+@0..40"));
    let verdict = |claim| study.prove(claim, &SearchOptions::default()).unwrap().verdict();
    assert_eq!(verdict("last(o4) * 1e-12 <= 50e-12"), Verdict::No);
    assert_eq!(verdict("last(o4) / 1e12 <= 0"), Verdict::No);
    assert_eq!(verdict("last(o4) / 1e12 <= 99e-12"), Verdict::Yes);
}

#[test]
fn each_order_names_one_behaviour_and_holds_at_its_own_witness() {
    let (design, mut seen) = (design(NOR), Vec::new());
    for setup in
        [Setup::stimulus("b+@5..9.5").with_init("a=1 o=1"), Setup::stimulus("a+@0..20 b+@0..20")]
    {
        let listing =
            json(&design.study(&setup).unwrap().explore(&ExploreOptions::default()).unwrap());
        for entry in listing["behaviours"].as_array().unwrap() {
            let [order, init] = ["order", "init"].map(|field| entry[field].as_str().unwrap());
            let untimed = Setup::order(order).with_init(init);
            let values = entry["order_witness"].as_object().unwrap().iter();
            let timed = values.fold(untimed.clone(), |setup, (name, value)| {
                setup.with_set(format!("{name}={value}"))
            });
            assert_eq!(design.study(&timed).unwrap().check().unwrap().verdict(), Verdict::Yes);
            let steps = |setup: &Setup| {
                let formulas = design.study(setup).unwrap().formulas(&FormulaOptions::default());
                formulas
                    .unwrap()
                    .render(Format::Text)
                    .unwrap()
                    .split_once("Steps")
                    .unwrap()
                    .1
                    .to_owned()
            };
            assert_eq!(steps(&untimed), steps(&timed), "{order}");
            assert!(!seen.contains(&(order.to_owned(), init.to_owned())), "{order}");
            seen.push((order.to_owned(), init.to_owned()));
        }
    }
    assert!(seen.iter().any(|(order, _)| order == "b+ o-<start ."), "{seen:?}");
}

#[test]
fn an_optimum_with_tied_edges_replays() {
    let study = c17(&Setup::stimulus("a1+@0..30 a1-@0..30 a1+@0..30").with_init("a1=0"));
    for seed in 0..20 {
        let mut options = OptimizeOptions::default();
        (options.objective, options.seed) = ("t(o1-) + t2 - t1".into(), seed);
        let optimum = study.optimize(&options, &Budget::default()).unwrap();
        let (witness, replay) = (optimum.witness(), json(&optimum));
        assert!(witness.windows(2).all(|pair| pair[0].1 <= pair[1].1), "{witness:?}");
        assert_eq!(replay["init"], "a1=0");
        c17(&Setup::stimulus(replay["stimulus"].as_str().unwrap())).eval().unwrap();
    }
}

#[test]
fn a_timeout_ends_a_run_that_would_not_end() {
    let outcome =
        symtime(&["eval", "examples/rings/inverters.v", "--until", "1ms", "--timeout", "0"]);
    assert_eq!((outcome.status, &*outcome.stdout), (3, ""));
}

#[test]
fn an_event_too_rare_for_sampling_still_has_its_extremes() {
    // o rises twice only if b's pulse falls within a's.
    let setup = Setup::stimulus("a-@500000 a+@500080 b+@0..1e6 b-@0..1e6");
    let study = design(NOR).study(&setup).unwrap();
    let latest = study.maximize("t(o+/2)", &ExploreOptions::default()).unwrap();
    let earliest = study.minimize("t(o+/2)", &ExploreOptions::default()).unwrap();
    assert_eq!([latest.verdict(), earliest.verdict()], [Verdict::Yes; 2]);
    assert!((latest.value().unwrap() - 500_081.5).abs() < 0.01, "{:?}", latest.value());
    assert!(earliest.value().unwrap() < 500_030.0);
}

#[test]
fn shards_of_another_tie_or_question_are_refused() {
    let tied = |to: &str| {
        let setup = Setup::stimulus("a1+@0..9").with_set(format!("o1.C={to}"));
        c17(&setup.with_set("o4.C=j+k").with_set("j=4..8").with_set("k=4..8"))
    };
    let mut options = ExploreOptions::default();
    options.shard = Some((1, 1));
    let part = tied("k").maximize("t(o1-)", &options).unwrap().render(Format::Json).unwrap();
    let parts = [Input::text("part", part)];
    assert!(tied("k").merge_maximum("t( o1- )", &options, &parts).is_ok());
    assert!(tied("j").merge_maximum("t(o1-)", &options, &parts).is_err());
    assert!(tied("k").merge_maximum("t(o4+)", &options, &parts).is_err());
    assert!(tied("k").merge_minimum("t(o1-)", &options, &parts).is_err());
}

#[test]
fn an_oscillator_is_not_judged_before_its_stimulus_ends() {
    let ring = "INPUT(en)\nOUTPUT(y)\na = NAND(en, y)\nb = NOT(a)\ny = NOT(b)\n";
    let mut setup = Setup::stimulus("en+@0 en-@1e9");
    setup.max_events = Some(10_000);
    let cycle =
        design(ring).study(&setup).unwrap().cycle(&Default::default(), &Budget::default()).unwrap();
    assert_eq!(cycle.verdict(), Verdict::Undecided);
    assert!(cycle.render(Format::Text).unwrap().contains("before the stimulus did"));
}
