//! Gradients and symbolic derivatives, against reference values, finite differences and one another.

use crate::exports::run_module;
use crate::support::{
    NOR, Outcome, Scratch, assert_close, case_study, cases, design, json, random, symtime,
};
use rand::Rng;
use symtime::{
    Answer, Budget, Derivative, DerivativeOptions, Format, Params, SensOptions, Sensitivity, Setup,
    Study,
};

fn sens(study: &Study, of: &str) -> Sensitivity {
    let mut options = SensOptions::default();
    options.of = of.into();
    study.sens(&options).unwrap()
}

fn derivative(study: &Study, of: &str, wrt: &[&str]) -> Derivative {
    let mut options = DerivativeOptions::default();
    (options.of, options.wrt) = (of.into(), wrt.iter().map(|&name| name.into()).collect());
    study.derivative(&options).unwrap()
}

#[test]
fn the_reference_gradients_are_met() {
    for case in cases("gradients") {
        let answer = json(&sens(&case_study(&case), case["of"].as_str().unwrap()));
        assert_close(answer["value"].as_f64().unwrap(), case["value"].as_f64().unwrap(), 1e-9);
        let (ours, expected) =
            (answer["gradient"].as_object().unwrap(), case["gradient"].as_object().unwrap());
        assert!(expected.keys().all(|name| ours.contains_key(name)));
        for (name, slope) in ours {
            let expected = expected.get(name).map_or(0.0, |slope| slope.as_f64().unwrap());
            assert_close(slope.as_f64().unwrap(), expected, 2e-7);
        }
    }
}

#[test]
fn reverse_mode_formulas_and_finite_differences_agree() {
    const STEP: f64 = 1e-6;
    let mut compared = 0;
    for seed in 0..150 {
        let mut rng = random::rng(seed);
        let design = design(&random::netlist(&mut rng, 3, 8, random::ALL_GATES));
        let setup = Setup::stimulus(random::stimulus(&random::edges(&mut rng, 3, 10, 9.0)));
        let (study, of) = (design.study(&setup).unwrap(), "last(g5, g6, g7)*last(g2, g3)/100");
        let answer = sens(&study, of);
        let ranking = answer.ranking();
        if ranking.is_empty() || answer.is_on_kink() || answer.margin() < Some(0.01) {
            continue;
        }
        let [first, second] = [(); 2].map(|()| &ranking[rng.random_range(0..ranking.len())]);
        let moved = |by: f64| {
            let setting = format!("{}={}", first.symbol, first.value + by);
            design.study(&setup.clone().with_set(setting)).unwrap()
        };
        // By simulation alone.
        let value = |by: f64| {
            let run = moved(by).eval().unwrap().transitions();
            let last =
                |nets: &[&str]| run.iter().rfind(|it| nets.contains(&&*it.net)).unwrap().time;
            last(&["g5", "g6", "g7"]) * last(&["g2", "g3"]) / 100.0
        };
        assert_close(first.derivative, (value(STEP) - value(-STEP)) / (2.0 * STEP), 1e-6);
        assert_close(
            first.derivative,
            derivative(&study, of, &[&first.symbol]).value().unwrap(),
            1e-10,
        );
        let slope = |by: f64| derivative(&moved(by), of, &[&second.symbol]).value().unwrap();
        let mixed = derivative(&study, of, &[&first.symbol, &second.symbol]).value().unwrap();
        assert_close(
            mixed,
            (slope(STEP) - slope(-STEP)) / (2.0 * STEP),
            1e-6 * (1.0 + mixed.abs()),
        );
        compared += 1;
    }
    assert!(compared > 30, "{compared}");
}

#[test]
fn a_tied_symbol_collects_the_derivatives_of_those_that_follow_it() {
    let (design, setup) = (design(NOR), Setup::stimulus("a+@0 b+@3 a-@30 b-@31"));
    let tied = setup.clone().with_set("o.alpha1=k").with_set("o.alpha2=2*k").with_set("k=3");
    let apart = setup.with_set("o.alpha1=3").with_set("o.alpha2=6");
    let [tied, apart] =
        [tied, apart].map(|setup| json(&sens(&design.study(&setup).unwrap(), "t(o+)")));
    let slope = |name: &str| apart["gradient"][name].as_f64().unwrap();
    assert_close(
        tied["gradient"]["k"].as_f64().unwrap(),
        slope("o.alpha1") + 2.0 * slope("o.alpha2"),
        1e-12,
    );
    assert!(tied["gradient"].get("o.alpha1").is_none());
}

#[test]
fn kinks_are_reported_but_ties_that_never_part_are_not() {
    let study = |stimulus: &str| design(NOR).study(&Setup::stimulus(stimulus)).unwrap();
    let on_guard = sens(&study("a+@5 b+@5"), "t(o-)");
    assert!(
        on_guard.is_on_kink() && on_guard.render(Format::Text).unwrap().contains("sits on a guard")
    );
    let on_kink = sens(&study("a+@5 b+@7"), "max(t0 + 2, t1)");
    assert!(
        on_kink.is_on_kink() && on_kink.render(Format::Text).unwrap().contains("sits on a kink")
    );
    let smooth = sens(&study("a+@5 b+@7"), "t(o-)");
    assert_eq!((smooth.is_on_kink(), smooth.margin()), (false, Some(2.0)));

    let twins = design("INPUT(a)\nOUTPUT(o)\np = NOT(a)\nq = NOT(a)\no = NOR(p, q)\n");
    for (params, expected) in [(Params::Gate, true), (Params::Cell, false)] {
        let mut setup = Setup::stimulus("a+@0");
        setup.params = params;
        assert_eq!(sens(&twins.study(&setup).unwrap(), "t(o+)").is_on_kink(), expected);
    }
}

#[test]
fn the_nearest_guard_is_where_it_is_said_to_be() {
    let count = |gap: f64| {
        let study = design(NOR).study(&Setup::stimulus(format!("a+@0 a-@{gap}"))).unwrap();
        (study.eval().unwrap().transitions().len(), sens(&study, "last(o)").margin())
    };
    let slack = count(20.0).1.unwrap();
    assert_eq!((count(20.0 - slack + 1e-6).0, count(20.0 - slack - 1e-6).0), (4, 2));
}

#[test]
fn a_function_gives_each_point_the_value_and_gradient_of_its_own_behaviour() {
    let (design, of) = (design(NOR), "t(o+) - t1");
    let setup = |time: f64, load: f64| {
        Setup::stimulus(format!("a+@1 a-@{time}")).with_set(format!("o.C={load}"))
    };
    let function = design.study(&setup(30.0, 6.0)).unwrap().function(of, &["o.C", "t1"]).unwrap();
    let points: Vec<f64> = (0..150)
        .flat_map(|i| [3.0 + f64::from(i % 7), 1.0 + f64::from(i * 37 % 150) / 5.0])
        .collect();
    let values = function.values(&points, &Budget::default()).unwrap();
    let (again, gradients) = function.gradients(&points, &Budget::default()).unwrap();
    for (index, point) in points.chunks(2).enumerate() {
        let expected = json(&sens(&design.study(&setup(point[1], point[0])).unwrap(), of));
        let number = |value: f64| Some(value).filter(|value| !value.is_nan());
        assert_eq!([number(values[index]), number(again[index])], [expected["value"].as_f64(); 2]);
        for (column, name) in ["o.C", "t1"].into_iter().enumerate() {
            assert_eq!(number(gradients[2 * index + column]), expected["gradient"][name].as_f64());
        }
    }
    assert!(
        values.iter().any(|value| value.is_nan()) && values.iter().any(|value| value.is_finite())
    );
    let refusal = |points: &[f64]| {
        function.values(points, &Budget::default()).unwrap_err().message().to_owned()
    };
    assert!(refusal(&[4.0, 9.0, -1.0, 9.0]).contains("in point 1, o.C = -1"));
    assert!(
        refusal(&[4.0, f64::NAN]).contains("in point 0")
            && refusal(&[4.0]).contains("no whole points")
    );
}

#[test]
#[ignore = "needs Python, SymPy, Sage, a C compiler and LaTeX"]
fn exported_derivatives_run_and_give_the_same_number() {
    let study = case_study(&cases("gradients")[0]);
    let answer = derivative(&study, "last(o1) - t0", &["o1.C", "t3"]);
    let expected = answer.value().unwrap();
    for format in [Format::Python, Format::Sympy, Format::Sage] {
        assert_close(
            run_module(&answer, format, "{}").json()["derivative"].as_f64().unwrap(),
            expected,
            1e-10,
        );
    }
    let scratch = Scratch::new();
    let main = "#include <stdio.h>\nint main(void) { double r[2]; int e = symtime_sensitivity(symtime_defaults, r); printf(\"%.17g\", r[1]); return e; }";
    let source = scratch.file("d.c", answer.render(Format::C).unwrap() + main);
    let run = |program: &str, arguments: &[&str]| {
        Outcome::of(
            std::process::Command::new(program).args(arguments).current_dir(scratch.path("")),
        )
        .success()
    };
    run("cc", &["-std=c99", "-Wall", "-Werror", &source, "-o", "d", "-lm"]);
    assert_close(run(&scratch.path("d"), &[]).parse().unwrap(), expected, 1e-10);
    run(
        "pdflatex",
        &["-halt-on-error", &scratch.file("d.tex", answer.render(Format::Latex).unwrap())],
    );
}

#[test]
fn bad_questions_are_refused_with_their_reason() {
    for (arguments, reason) in [
        (&["--of", "t(o1+)"][..], "o1+ is not in the order"),
        (&["--of", "last(o4)"], "the order says nothing of o4"),
        (&["--of", "t(o1-)", "--symbolic"], "--wrt"),
        (&["--of", "t(o1-)", "--wrt", "o1.X"], "no symbol `o1.X`"),
        (&["--of", "t(o1-)", "--wrt", "o1.C", "--params", "cell"], "follows from other symbols"),
        (&["--of", "t(o1-)", "--wrt", "o1.C", "--params", "none"], "is a number"),
    ] {
        let outcome =
            symtime(&[&["sens", "examples/c17_nor.v", "--order", "a1+@0 o1-"], arguments].concat());
        assert!(outcome.status == 2 && outcome.stderr.contains(reason), "{outcome:?}");
    }
}
