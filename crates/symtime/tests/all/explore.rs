//! `explore`, and `prove` over all behaviours.

use crate::solve::random_space;
use crate::support::ranges::Sample;
use crate::support::{
    NOR, Scratch, assert_close, case_design, case_setup, cases, design, example, json, random,
    symtime,
};
use std::collections::BTreeSet;
use symtime::{
    Answer, Budget, Design, ExploreOptions, Format, FormulaOptions, SearchOptions, Setup, Verdict,
};
use symtime_core::{Source, TraceContext};

const TIES: &str = "INPUT(a)\nINPUT(b)\nOUTPUT(r)\nOUTPUT(s)\np = NOT(a)\nq = NOT(b)\nx = NOT(a)\nr = NOR(p, q)\ns = NAND(q, p)\ny = NOR(x, p)\n";

fn limited(mut setup: Setup, until: Option<f64>, max_events: Option<usize>) -> Setup {
    (setup.until, setup.max_events) = (until, max_events);
    setup
}

/// Random circuits, and those with ties, loops and limits.
fn spaces() -> Vec<(Design, Setup)> {
    let latch = || design(&example("nor_latch.v"));
    let pulses = Setup::stimulus("s+@0 s-@5..30 r+@10..40").with_init("q=0");
    let pipeline = Setup::stimulus("req+@0 req-@10..60 ack+@20..80").with_init("c1=0 c2=0 c3=0");
    let ring = design("INPUT(e)\nOUTPUT(c)\na = NAND(e, c)\nb = NOT(a)\nc = NOT(b)\n");
    let mut spaces = vec![
        (design(TIES), Setup::stimulus("a+@0..12 b+@0..12 a-@20..30")),
        (latch(), pulses.clone()),
        (latch(), limited(pulses, Some(35.0), None)),
        (latch(), limited(Setup::stimulus("s-@0..10 r-@0..10"), Some(60.0), None)),
        (latch(), limited(Setup::stimulus("s-@0..10 r-@0..10"), None, Some(8))),
        (
            latch(),
            limited(
                Setup::stimulus("r+@0..30").with_init("q=0 qn=0").with_set("q.C=±10%"),
                Some(40.0),
                None,
            ),
        ),
        (design(&example("muller_pipeline.v")), pipeline),
        (ring, limited(Setup::stimulus("e+@0..5 e-@10..90"), Some(80.0), None)),
    ];
    spaces.extend((0..45).map(random_space).zip(0..).map(|((design, setup), seed)| {
        (design, limited(setup, (seed % 5 == 2).then_some(35.0), (seed % 7 == 4).then_some(6)))
    }));
    spaces
}

#[test]
fn the_reference_cases_are_complete_and_reach_their_latest_time() {
    for case in cases("explore") {
        let study = case_design(&case).study(&case_setup(&case)).unwrap();
        let (all, critical) = (
            study.explore(&ExploreOptions::default()).unwrap(),
            study.maximize("last(outputs)", &ExploreOptions::default()).unwrap(),
        );
        assert!(
            all.is_complete()
                && all.witnesses().len() as u64 >= case["behaviours_at_least"].as_u64().unwrap(),
            "{}",
            case["name"]
        );
        assert!(
            critical.value().unwrap() >= case["last_output_at_least"].as_f64().unwrap() - 1e-6,
            "{}",
            case["name"]
        );
        assert!(
            (0.0..0.01).contains(&(critical.bound().unwrap() - critical.value().unwrap()))
                && critical.verdict() == Verdict::Yes
        );
    }
}

#[test]
fn every_sampled_behaviour_is_listed_once_with_a_witness_of_its_own() {
    for (number, (design, setup)) in spaces().into_iter().enumerate() {
        let (study, mut rng) = (design.study(&setup).unwrap(), random::rng(1));
        let all = study.explore(&ExploreOptions::default()).unwrap();
        assert!(all.is_complete(), "space {number}: {}", json(&all)["remaining"]);
        let replays: Vec<Sample> =
            all.witnesses().map(|witness| Sample::replay(&design, &setup, witness)).collect();
        assert!(
            replays.iter().zip(all.witnesses()).all(|(run, witness)| run
                .behaviour
                .order_words(design.circuit())
                .join(" ")
                == witness.order)
        );
        let listed: BTreeSet<u64> = replays.iter().map(Sample::identity).collect();
        assert_eq!(listed.len(), replays.len(), "space {number}");
        for _ in 0..1500 {
            let sample = Sample::random(&study, &setup, &mut rng);
            assert!(
                listed.contains(&sample.identity()),
                "space {number}: {:?}",
                sample.behaviour.order_words(design.circuit())
            );
        }
    }
}

#[test]
fn formulas_and_eval_accept_the_orders_as_they_are() {
    for (design, setup) in spaces()
        .into_iter()
        .filter(|(_, setup)| setup.until.is_none() && setup.max_events.is_none())
        .take(12)
    {
        for witness in design
            .study(&setup)
            .unwrap()
            .explore(&ExploreOptions::default())
            .unwrap()
            .witnesses()
            .take(40)
        {
            let formulas = design
                .study(&Setup::order(&witness.order).with_init(&witness.init))
                .unwrap()
                .formulas(&FormulaOptions::default());
            assert_eq!(json(&formulas.unwrap())["order"], witness.order);
            let timed = witness.set.iter().fold(
                Setup::order(&witness.timed_order).with_init(&witness.init),
                |setup, value| setup.with_set(value),
            );
            assert!(
                design.study(&timed).unwrap().check().unwrap().is_consistent(),
                "{}",
                witness.timed_order
            );
        }
    }
}

#[test]
fn no_sampled_value_exceeds_a_bound() {
    for (number, (design, setup)) in spaces().into_iter().enumerate() {
        let (study, mut rng) = (design.study(&setup).unwrap(), random::rng(2));
        let output = design.circuit().outputs()[0].name.clone();
        let text = [
            "last(outputs)".into(),
            format!("t0 - t({output}-)"),
            format!("count({output}) * 3 - last({output})"),
        ][number % 3]
            .clone();
        let critical = study.maximize(&text, &ExploreOptions::default()).unwrap();
        assert_ne!(critical.verdict(), Verdict::Undecided, "space {number}");
        let expression = symtime_formats::syntax::parse_expression(
            &Source::new("", text),
            design.circuit(),
            study.internals().1,
        )
        .unwrap();
        let value = |run: &Sample| {
            expression.evaluate(&TraceContext {
                values: &run.point,
                initial: &run.behaviour.stimulus.initial,
                trace: &run.trace,
            })
        };
        let bound = critical.bound().unwrap_or(if json(&critical)["unbounded"][1] == true {
            f64::INFINITY
        } else {
            f64::NEG_INFINITY
        });
        for _ in 0..500 {
            let sampled = value(&Sample::random(&study, &setup, &mut rng));
            assert!(
                sampled.is_nan() || sampled <= bound,
                "space {number}: {sampled} exceeds {bound}"
            );
        }
        if let (Some(reached), Some(witness)) = (critical.value(), critical.witness()) {
            assert_close(value(&Sample::replay(&design, &setup, witness)), reached, 1e-9);
        }
    }
}

#[test]
fn open_inputs_cover_every_vector() {
    let design = design(&example("c17_nand.v"));
    let latest = |setup: &Setup| {
        design.study(setup).unwrap().maximize("last(outputs)", &ExploreOptions::default()).unwrap()
    };
    let count = |setup: &Setup| {
        design.study(setup).unwrap().explore(&ExploreOptions::default()).unwrap().witnesses().len()
    };
    let modes = |net: &str| {
        [
            (format!("{net}+@0..20 "), String::new()),
            (format!("{net}-@0..20 "), String::new()),
            (String::new(), format!("{net}=0 ")),
            (String::new(), format!("{net}=1 ")),
        ]
    };
    let vectors: Vec<Setup> = modes("a3")
        .iter()
        .flat_map(|a| {
            modes("a6").map(|b| {
                Setup::stimulus(format!("{}{} a2+@5", a.0, b.0))
                    .with_init(format!("{}{}", a.1, b.1))
            })
        })
        .collect();
    let open = Setup::stimulus("a3?@0..20 a6?@0..20 a2+@5");
    assert_eq!(count(&open), vectors.iter().map(count).sum::<usize>());
    assert_close(
        latest(&open).value().unwrap(),
        vectors.iter().filter_map(|setup| latest(setup).value()).fold(0.0, f64::max),
        1e-3,
    );
    let all_open = latest(&Setup::stimulus("*?@0..40"));
    assert!(
        all_open.bound().unwrap() - all_open.value().unwrap() < 0.01
            && all_open.value() > latest(&open).value()
    );
}

#[test]
fn properties_hold_over_all_behaviours_or_have_a_counterexample() {
    let hazard = design("INPUT(a)\nINPUT(b)\nOUTPUT(o)\no = NOR(a, b)\n");
    let verdict = |stimulus: &str, condition: &str| {
        hazard
            .study(&Setup::stimulus(stimulus))
            .unwrap()
            .prove(condition, &SearchOptions::default())
            .unwrap()
            .verdict()
    };
    // The output needs 14.57 ps after a- to rise, and b+ must be felt by then.
    assert_eq!(verdict("a-@0 b+@0..14.57", "glitch_free(outputs)"), Verdict::Yes);
    assert_eq!(verdict("a-@0 b+@0..14.571", "glitch_free(o)"), Verdict::No);
    assert_eq!(verdict("a-@0 b+@0..40", "before(a-, o+) and before(b+, o-)"), Verdict::Yes);
    assert_eq!(verdict("a-@0 b+@0..40", "before(o+, b+)"), Verdict::No);
    assert_eq!(verdict("a-@0 b+@0..40", "t(o+) > 1"), Verdict::No);
    assert_eq!(verdict("*?@0..40", "last(o) <= 58.179"), Verdict::Yes);
    assert_eq!(verdict("*?@0..40", "last(o) <= 58.178"), Verdict::No);
}

#[test]
fn the_topological_estimate_is_the_longest_or_shortest_path() {
    let study = design(NOR).study(&Setup::stimulus("a-@2..10 b-@3..10")).unwrap();
    let (latest, earliest) = (
        study.maximize("t(o+)", &ExploreOptions::default()),
        study.minimize("t(o+)", &ExploreOptions::default()),
    );
    let [latest, earliest] =
        [latest, earliest].map(|critical| json(&critical.unwrap())["topological"].clone());
    assert_close(latest["single_input"].as_f64().unwrap(), 10.0 + 16.0706710978, 1e-8);
    assert_close(earliest["single_input"].as_f64().unwrap(), 3.0 + 14.6493043809, 1e-8);
    assert_eq!(earliest["multi_input"], 3.5);
}

#[test]
fn threads_change_nothing() {
    let case = &cases("explore")[3];
    let study = case_design(case).study(&case_setup(case)).unwrap();
    let on = |jobs: usize| {
        let mut options = ExploreOptions::default();
        options.search.budget = Budget::default().jobs(jobs);
        [
            study.explore(&options).unwrap().render(Format::Json).unwrap(),
            study.minimize("t(o5+)", &options).unwrap().render(Format::Json).unwrap(),
        ]
    };
    assert_eq!(on(1), on(3));
}

#[test]
fn shards_merge_into_the_whole() {
    let scratch = Scratch::new();
    for (goal, field) in [(&[][..], "behaviours"), (&["--maximize", "last(o5)"], "bound")] {
        let common = [
            &[
                "explore",
                "examples/c17_nor.v",
                "--stimulus",
                "a1+@0..40 a2+@0..40 a3+@0..40 a7+@0..40",
                "--format",
                "json",
            ],
            goal,
        ]
        .concat();
        let parts = ["1/3", "2/3", "3/3"].map(|shard| {
            scratch
                .file(&shard[..1], symtime(&[&common[..], &["--shard", shard]].concat()).success())
        });
        let merge = |parts: &[&str]| symtime(&[&common[..], &["--merge"], parts].concat());
        let (merged, whole) =
            (merge(&[&parts[2], &parts[0], &parts[1]]).json(), symtime(&common).json());
        match field {
            "bound" => {
                assert_close(merged[field].as_f64().unwrap(), whole[field].as_f64().unwrap(), 1e-3)
            }
            _ => assert!(
                merged[field] == whole[field]
                    && std::fs::read(&parts[0]).unwrap().len() < whole.to_string().len()
            ),
        }
        assert_eq!(merged["complete"], true);
        assert!(merge(&[&parts[0], &parts[2]]).stderr.contains("shard 2 of 3 is missing"));
        assert!(
            symtime(&[&common[..], &["--set", "o1.C=9", "--merge", &parts[0]]].concat())
                .stderr
                .contains("values or options differ")
        );
    }
}

#[test]
fn a_search_that_ends_early_is_marked_incomplete() {
    let explore = |more: &[&str]| {
        symtime(
            &[
                &["explore", "examples/c17_nor.v", "--stimulus", "*?@0..40", "--format", "json"],
                more,
            ]
            .concat(),
        )
    };
    for more in [
        &["--timeout", "0"][..],
        &["--max-behaviours", "5"],
        &["--timeout", "0", "--maximize", "last(outputs)"],
    ] {
        let outcome = explore(more);
        assert_eq!((outcome.status, &outcome.json()["complete"]), (3, &false.into()), "{more:?}");
    }
    assert!(
        explore(&["--timeout", "0", "--maximize", "last(outputs)"]).json()["bound"].as_f64()
            >= explore(&["--maximize", "last(outputs)"]).json()["value"].as_f64()
    );
    let ring = design("INPUT(e)\nOUTPUT(c)\na = NAND(e, c)\nb = NOT(a)\nc = NOT(b)\n");
    let endless = ring
        .study(&Setup::stimulus("e+@0..5"))
        .unwrap()
        .explore(&ExploreOptions::default())
        .unwrap();
    assert!(!endless.is_complete() && endless.render(Format::Text).unwrap().contains("--until"));
    let metastable = design(&example("nor_latch.v"))
        .study(&Setup::stimulus("s+@0 s-@0..30").with_init("q=0"))
        .unwrap()
        .explore(&ExploreOptions::default())
        .unwrap();
    assert!(!metastable.is_complete() && metastable.witnesses().len() > 20);
    assert!(
        design(NOR)
            .study(&Setup::order("a+ o-"))
            .unwrap()
            .explore(&ExploreOptions::default())
            .is_err()
    );
}

#[test]
#[cfg(unix)]
fn ctrl_c_writes_what_was_found() {
    use std::io::BufRead;
    use std::process::{Command, Stdio};
    let scratch = Scratch::new();
    let netlist = scratch.file(
        "large.bench",
        random::netlist(&mut random::rng(3), 6, 40, &[("NAND", 2), ("XOR", 2)]),
    );
    let mut program = Command::new(env!("CARGO_BIN_EXE_symtime"));
    program.args([
        "explore",
        &netlist,
        "--stimulus",
        "*?@0..90",
        "--jobs",
        "1",
        "--format",
        "json",
        "-o",
        &scratch.path("found"),
    ]);
    let mut child = program.stderr(Stdio::piped()).spawn().unwrap();
    let progress =
        std::io::BufReader::new(child.stderr.take().unwrap()).lines().next().unwrap().unwrap();
    assert!(
        progress.contains("found") && progress.contains("pruned") && progress.contains("open"),
        "{progress}"
    );
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(3));
    let found: serde_json::Value =
        serde_json::from_slice(&std::fs::read(scratch.path("found")).unwrap()).unwrap();
    assert!(found["complete"] == false && !found["behaviours"].as_array().unwrap().is_empty());
}
