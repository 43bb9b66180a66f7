//! Really runs the exported formulas.

use crate::support::{NOR, Outcome, Scratch, assert_close, case_study, cases, design, python};
use serde_json::Value;
use std::process::Command;
use symtime::{
    Answer, Format, FormulaOptions, GateModel, Input, LoadOptions, Params, Setup, Study,
};

const HOSTILE: &str = "module m (\\a\"+__import__('os')#*/ , \\lambda , \\o\\input{x}%??/ ); input \\a\"+__import__('os')#*/ , \\lambda ;
    output \\o\\input{x}%??/ ; nor \\g$^_&~é\\ (\\o\\input{x}%??/ , \\a\"+__import__('os')#*/ , \\lambda ); endmodule";

const C_MAIN: &str = r#"
#include <stdio.h>
int main(void) {
    double results[SYMTIME_RESULTS];
    if (symtime_times(symtime_defaults, results)) return 1;
    for (int i = 0; i < SYMTIME_RESULTS; i++) printf("%.17g %s\n", results[i], symtime_results[i]);
    return 0;
}"#;

/// Runs a Python, SymPy or Sage export at its defaults and `values`.
pub fn run_module(answer: &dyn Answer, format: Format, values: &str) -> Outcome {
    let scratch = Scratch::new();
    let module = scratch.file("export.py", answer.render(format).unwrap());
    let runner = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/scripts/run_export.py");
    Outcome::of(python().args([runner, &format.to_string(), &module, values]))
}

fn run_c(answer: &dyn Answer) -> Value {
    let scratch = Scratch::new();
    let (source, program) = (
        scratch.file("export.c", answer.render(Format::C).unwrap() + C_MAIN),
        scratch.path("export"),
    );
    Outcome::of(
        Command::new("cc")
            .args(["-std=c99", "-Wall", "-Wextra", "-Werror", &source, "-o", &program, "-lm"]),
    )
    .success();
    let printed = Outcome::of(&mut Command::new(program)).success();
    printed
        .lines()
        .map(|line| line.split_once(' ').unwrap())
        .map(|(time, event)| (event, time.parse::<f64>().unwrap()))
        .collect()
}

fn assert_export_matches(study: &Study, options: &FormulaOptions, format: Format) {
    let formulas = study.formulas(options).unwrap();
    let times = if format == Format::C {
        run_c(&formulas)
    } else {
        run_module(&formulas, format, "{}").json()
    };
    let mut transitions = study.eval().unwrap().transitions();
    transitions
        .retain(|transition| options.only.is_empty() || options.only.contains(&transition.event));
    assert_eq!(times.as_object().unwrap().len(), transitions.len());
    transitions.iter().for_each(|transition| {
        assert_close(times[&transition.event].as_f64().unwrap(), transition.time, 1e-8)
    });
}

fn hostile_study() -> Study {
    let stimulus =
        r#""a\"+__import__('os')#*/"+@0 lambda+@20 lambda-@30 "a\"+__import__('os')#*/"-@31"#;
    design(HOSTILE)
        .study(
            &Setup::stimulus(stimulus)
                .with_set("*.R5=exp")
                .with_set("exp=0.2")
                .with_set("*.R=T2")
                .with_set("T2=1"),
        )
        .unwrap()
}

#[test]
#[ignore = "needs Python and a C compiler"]
fn python_and_c_give_the_simulated_times() {
    for study in cases("traces").iter().map(case_study).chain([hostile_study()]) {
        assert_export_matches(&study, &FormulaOptions::default(), Format::Python);
        assert_export_matches(&study, &FormulaOptions::default(), Format::C);
    }
}

#[test]
#[ignore = "needs SymPy and Sage"]
fn sympy_and_sage_give_the_simulated_times() {
    let cases = cases("traces");
    for study in
        [&cases[0], &cases[18], &cases[21]].map(case_study).into_iter().chain([hostile_study()])
    {
        assert_export_matches(&study, &FormulaOptions::default(), Format::Sympy);
        assert_export_matches(&study, &FormulaOptions::default(), Format::Sage);
    }
}

#[test]
#[ignore = "needs Python"]
fn options_change_the_form_but_not_the_numbers() {
    let case = &cases("traces")[0];
    for (params, only, expand) in [
        (Params::Cell, false, false),
        (Params::None, false, true),
        (Params::Gate, true, false),
        (Params::Gate, true, true),
    ] {
        let mut setup = crate::support::case_setup(case);
        let mut options = FormulaOptions::default();
        (setup.params, options.expand) = (params, expand);
        options.only.extend(only.then(|| "o1+/1".to_owned()));
        assert_export_matches(
            &crate::support::case_design(case).study(&setup).unwrap(),
            &options,
            Format::Python,
        );
    }
}

#[test]
#[ignore = "needs Python"]
fn the_python_export_names_the_guard_that_values_break() {
    let formulas = design(NOR)
        .study(&Setup::order("a+ b+ o-"))
        .unwrap()
        .formulas(&FormulaOptions::default())
        .unwrap();
    assert_close(
        run_module(&formulas, Format::Python, r#"{"t0": 0, "t1": 5}"#).json()["o-/1"]
            .as_f64()
            .unwrap(),
        9.1343516058,
        1e-8,
    );
    assert!(
        run_module(&formulas, Format::Python, r#"{"t0": 0, "t1": 11}"#)
            .stderr
            .contains("b+ takes over the fall of o that a+ starts")
    );
    assert!(run_module(&formulas, Format::Python, "{}").stderr.contains("give a value for t0, t1"));
}

#[test]
#[ignore = "needs Python"]
fn the_two_step_delays_are_those_of_a_run() {
    let mut options = LoadOptions::default();
    options.libraries.push(Input::text("test", crate::support::TEST_LIBRARY));
    let run = design(NOR)
        .study(&Setup::stimulus("b-@0 a-@2 a+@25 a-@45"))
        .unwrap()
        .eval()
        .unwrap()
        .transitions();
    let [rise, fall, last] = [2, 4, 6].map(|place| run[place].time);
    let delays = |values: String| {
        run_module(&GateModel::new("nor2", &options).unwrap(), Format::Python, &values).json()
    };
    let after_rise = delays(format!(r#"{{"T": {}, "δx": {}, "Δx": 2}}"#, 25.0 - rise, rise - 2.0));
    assert_close(after_rise["(h,a)"].as_f64().unwrap(), fall - 25.0, 1e-9);
    assert_close(
        delays(format!(r#"{{"T": {}, "Δ": 45}}"#, 45.0 - fall))["(a,h)"].as_f64().unwrap(),
        last - 45.0,
        1e-9,
    );
}

#[test]
#[ignore = "needs pdflatex"]
fn latex_compiles_with_hostile_names() {
    let formulas = hostile_study().formulas(&FormulaOptions::default()).unwrap();
    for answer in
        [&formulas as &dyn Answer, &GateModel::new("c2", &LoadOptions::default()).unwrap()]
    {
        let scratch = Scratch::new();
        let page = scratch.file("page.tex", answer.render(Format::Latex).unwrap());
        let log = Outcome::of(Command::new("pdflatex").args([
            "-halt-on-error",
            "-output-directory",
            &scratch.path(""),
            &page,
        ]))
        .success();
        assert!(log.contains("Output written"));
    }
}
