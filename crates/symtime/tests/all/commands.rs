//! `info`, `model`, `formulas`, `eval` and `check` as users see them.

use crate::support::{
    NOR, Scratch, TEST_LIBRARY, assert_close, design, design_with, example, json, symtime,
};
use serde_json::json;
use symtime::{Answer, Format, FormulaOptions, GateModel, LoadOptions, Params, Setup};

fn text_of(netlist: &str, setup: &Setup, options: &FormulaOptions) -> String {
    design(netlist).study(setup).unwrap().formulas(options).unwrap().render(Format::Text).unwrap()
}

#[test]
fn the_a_c_step_is_the_published_formula() {
    let text = text_of(NOR, &Setup::order("a+ o- b+"), &FormulaOptions::default());
    assert!(text.contains("= −C2·RnB·(T2 + dmin)/(C1·(RnA + RnB)) + dmin"), "{text}");
    assert_eq!(text.matches("o.τA = ").count(), 1);
}

#[test]
fn each_two_input_kind_has_sixteen_two_step_cases() {
    for kind in ["nor2", "nand2", "c2"] {
        let model = json(&GateModel::new(kind, &LoadOptions::default()).unwrap());
        assert_eq!(
            model["cases"].as_object().unwrap().keys().filter(|case| case.contains(',')).count(),
            16,
            "{kind}"
        );
    }
}

#[test]
fn an_open_cause_is_the_latest_unless_named() {
    let cause = |order: &str| {
        json(
            &design(NOR)
                .study(&Setup::order(order))
                .unwrap()
                .formulas(&FormulaOptions::default())
                .unwrap(),
        )["events"][0]["cause"]
            .clone()
    };
    assert_eq!(cause("a+ b+ o-"), "b+/1");
    assert_eq!(cause("a+ b+ o-<a+"), "a+/1");
    assert_eq!(cause("a+@0 b+@11 o-"), "a+/1");
    assert_eq!(cause("a+ a- a+ o- o+"), "a+/1");
}

#[test]
fn params_choose_the_symbols() {
    let symbols = |params: Params, settings: &[&str]| {
        let mut setup =
            settings.iter().fold(Setup::order("a+ o-"), |setup, setting| setup.with_set(*setting));
        setup.params = params;
        let formulas =
            json(&design(NOR).study(&setup).unwrap().formulas(&FormulaOptions::default()).unwrap());
        formulas["symbols"]
            .as_array()
            .unwrap()
            .iter()
            .map(|symbol| symbol["name"].as_str().unwrap())
            .collect::<Vec<_>>()
            .join(" ")
    };
    assert_eq!(symbols(Params::Gate, &[]), "t0 o.dmin o.C o.R5 o.RnA");
    assert_eq!(symbols(Params::Cell, &[]), "t0 nor2.dmin nor2.C nor2.R5 nor2.RnA");
    assert_eq!(symbols(Params::None, &[]), "t0");
    assert_eq!(symbols(Params::None, &["k=1..2", "*.Rn?=2*k", "o.C=±5%"]), "t0 o.C k");
}

#[test]
fn only_keeps_what_an_event_needs() {
    let mut options = FormulaOptions::default();
    options.only.push("o1-".into());
    let text =
        text_of(&example("c17_nor.v"), &Setup::stimulus("a1+@0 a3+@20 a1-@30 a3-@36"), &options);
    assert!(
        text.contains("t(o1-) = t0 + δ1") && !text.contains("δ2") && !text.contains("o4.τ"),
        "{text}"
    );
}

#[test]
fn the_margin_ignores_a_mere_change_of_cause() {
    let check = |order: &str| design(NOR).study(&Setup::order(order)).unwrap().check().unwrap();
    let alone = 11.4813194001;
    let both_over_one = (0.3 + 2.1 * 1.8 / 3.9) / (0.3 + 2.1);
    assert_close(check("a+@0 b+@9.9 o-").margin(), 1.5 + (alone - 11.4) * both_over_one, 1e-8);
    assert_close(check("a+@0 a-@6 .").margin(), alone - 7.5, 1e-8);
    assert_close(check("a+@0 b+@12 o-").margin(), alone - 12.0, 1e-8);
    assert_close(check("a+@0 a-@6 o- o+").margin(), 7.5 - alone, 1e-8);
    assert_eq!(json(&check("a+@0 b+@5 o-<a+"))["violations"][0]["kind"], "cause");
}

#[test]
fn check_names_each_pair_and_the_real_order() {
    let outcome = symtime(&[
        "check",
        "examples/c17_nor.v",
        "--order",
        "a1+@0 a2+@50 a7+@60 o1-",
        "--format",
        "json",
    ]);
    let answer = outcome.json();
    let pairs: Vec<_> = answer["violations"]
        .as_array()
        .unwrap()
        .iter()
        .map(|violation| violation["events"].clone())
        .collect();
    assert_eq!(
        (outcome.status, pairs),
        (1, vec![json!(["a2+/1", "o1-/1"]), json!(["a7+/1", "o1-/1"])])
    );
    assert_eq!(answer["actual_order"], "a1+ o1- a2+ a7+ .");
}

#[test]
fn a_ring_runs_to_its_limit() {
    let scratch = Scratch::new();
    let ring = scratch.file("ring.bench", "OUTPUT(a)\na = NOT(c)\nb = NOT(a)\nc = NOT(b)\n");
    let run = |limit: &[&str]| {
        symtime(&[&["eval", &ring, "--init", "a=0 b=1 c=0", "--format", "json"], limit].concat())
    };
    let events = run(&["--max-events", "7"]).json()["events"].clone();
    assert_eq!((events.as_array().unwrap().len(), &events[0]["cause"]), (7, &json!(null)));
    let until = (events[4]["time"].as_f64().unwrap() + 0.1).to_string();
    assert_eq!(
        run(&["--until", &until]).json()["events"].as_array().unwrap()[..],
        events.as_array().unwrap()[..5]
    );
    assert_eq!(run(&[]).status, 3);
}

#[test]
fn known_cells_and_constants_need_no_library() {
    let netlist = "module m (input a, output [1:0] y); wire n;
        NOR2_X1 u1 (.ZN(n), .A2(1'b0), .A1(a));
        sky130_fd_sc_hd__nand2_1 u2 (.A(n), .B(VDD), .Y(y[0]), .VPWR(VDD));
        INV_X1 u3 (.A(y[0]), .ZN(k)); assign y[1] = k; endmodule";
    let design = design(netlist);
    assert_eq!(json(&design.info())["kinds"], json!({"inv": 1, "nand2": 1, "nor2": 1}));
    let run = design.study(&Setup::stimulus("a+@0")).unwrap().eval().unwrap().transitions();
    assert_close(run[1].time, 11.4813194001, 1e-8);
    assert_eq!(run[3].event, "\"y[1]\"-/1");
}

#[test]
fn a_named_cell_may_have_a_function_and_values_for_each_pin() {
    let library = format!(
        "{TEST_LIBRARY}\n[cell.SET]\nkind = \"logic\"\noutput = \"Q\"\nfunction = \"S | Q & !R\"\n\
         dmin = \"1ps\"\nC = 2\nR5 = 0\nRn = 3\nRp = 4\n[cell.SET.pin.R]\nRn = 5\n"
    );
    let design = design_with(
        "module m (input s, r, output q); SET u (.R(r), .S(s), .Q(q)); endmodule",
        &library,
    );
    let run = design
        .study(&Setup::stimulus("s+@0 s-@1000 r+@2000"))
        .unwrap()
        .eval()
        .unwrap()
        .transitions();
    assert_close(run[1].time, 1.0 + 8.0 * 2f64.ln(), 1e-9);
    assert_close(run[4].time, 2001.0 + 10.0 * 2f64.ln(), 1e-9);
}

#[test]
fn a_long_chain_needs_no_deep_stack() {
    let gates: String =
        (1..=50_000).map(|gate| format!("n{gate} = NOT(n{})\n", gate - 1)).rev().collect();
    let study = design(&format!("INPUT(n0)\n{gates}")).study(&Setup::stimulus("n0+@0")).unwrap();
    assert!(
        study
            .formulas(&FormulaOptions::default())
            .unwrap()
            .render(Format::C)
            .unwrap()
            .contains("t_n50000_rise")
    );
    assert!(
        study
            .eval()
            .unwrap()
            .with_path("n50000+")
            .unwrap()
            .render(Format::Text)
            .unwrap()
            .lines()
            .count()
            > 50_000
    );
}
