//! Liberty, genlib and SPEF.

use crate::bad_input::assert_refused;
use crate::netlists::outputs;
use crate::support::{Scratch, assert_close, design_with, example, json, symtime};
use serde_json::json;
use symtime::{Design, Input, LoadOptions, Params, Setup};

/// The time from the last of these input edges to the last transition.
fn delay(design: &Design, setup: &Setup) -> f64 {
    let run = design.study(setup).unwrap().eval().unwrap().transitions();
    run.last().unwrap().time - run.iter().rfind(|event| event.cause.is_none()).unwrap().time
}

fn load(netlist: &str, library: &str, spef: Option<&str>) -> Design {
    let mut options = LoadOptions::default();
    options.libraries.push(Input::text("cells.lib", library));
    options.spef = spef.map(|text| Input::text("wires.spef", text));
    (options.input_slew, options.output_load) = (50.0, 10.0);
    Design::load([Input::text("netlist", netlist)], &options).unwrap()
}

#[test]
fn isolated_transitions_have_the_tables_delays() {
    // At 50 ps and 10 fF, the tables add 41.25 ps to a rising and 31.25 ps to a falling delay.
    for (cell, kind, stimulus, expected) in [
        ("NOR2_X1", "nor2", "a+@0", 39.25),
        ("NOR2_X1", "nor2", "b+@0", 41.25),
        ("NOR2_X1", "nor2", "a-@0", 52.25),
        ("NOR2_X1", "nor2", "b-@0", 54.25),
        ("NAND2_X1", "nand2", "a+@0 b+@9000", 39.25),
        ("NAND2_X1", "nand2", "a+@0 b+@0 a-@9000", 50.25),
    ] {
        let netlist = format!(
            "module m (input a, b, output y); {cell} u (.A1(a), .A2(b), .ZN(y)); endmodule"
        );
        let design = load(&netlist, &example("adder/cells.lib"), None);
        assert_eq!(json(&design.info())["kinds"][kind], 1);
        for params in [Params::Gate, Params::Cell] {
            let mut setup = Setup::stimulus(stimulus);
            setup.params = params;
            assert_close(delay(&design, &setup), expected, 1e-9);
        }
        if kind == "nor2" {
            assert!(delay(&design, &Setup::stimulus("a+@0 b+@0")) < 30.0);
            assert!(delay(&design, &Setup::stimulus("a-@0 b-@0")) > 58.0);
        }
    }
}

#[test]
fn slews_and_wires_reach_the_next_gate() {
    let netlist = "module m (input a, output y); wire [0:0] n; INV_X1 u (.A(a), .ZN(n)), v (.A(n), .ZN(y)); endmodule";
    // The first gate sees 10 fF and falls in 35.25 ps with a slew of 40.25 ps; the second rises in 37 + 0.225·40.25 ps.
    for net in [
        "*D_NET *7 0.0084 *END",
        "*D_NET n<0> 0.001:0.0084:0.02 *END",
        "*d_net *7 0\n*CAP\n1 u:ZN 0.008\n2 u:ZN y:1 0.0004\n*END",
    ] {
        let spef =
            format!("*SPEF \"x\"\n*BUS_DELIMITER < >\n*C_UNIT 1 PF\n*NAME_MAP\n*7 n<0>\n{net}");
        let design = load(netlist, &example("adder/cells.lib"), Some(&spef));
        assert_close(delay(&design, &Setup::stimulus("a+@0")), 35.25 + 37.0 + 0.225 * 40.25, 1e-9);
    }
}

#[test]
fn liberty_as_people_write_it() {
    let library = "library(l) {\n time_unit : 10ps\n capacitive_load_unit(1,ff)
        lu_table_template(t) { variable_1 : total_output_net_capacitance\n variable_2 : input_net_transition
          index_1(\"0, 20\") index_2(\"0, 5, 10\") }
        cell(odd) { pin(P, Q) { direction : input }
          pin(Y) { direction : output\n function : (P Q')' /* unquoted */
            timing() { related_pin : \"P Q\"\n cell_fall(t) { values(\"1, 2, 3\", \\\n \"5, 6, 7\") } cell_rise(scalar) { values(\"9\") } } } }
        cell(AOI21_X1) { pin(A) { direction : input; } pin(B1) { direction : input; } pin(B2) { direction : input; } pin(ZN) { direction : output; } } }";
    let design = load(
        "module m (input a, b, output y, z); odd u (a, b, y); AOI21_X1 v (.A(a), .B1(b), .B2(b), .ZN(z)); endmodule",
        library,
        None,
    );
    assert_eq!([0, 1, 2].map(|vector| outputs(&design, vector)), ["11", "00", "10"]);
    assert_close(delay(&design, &Setup::stimulus("a+@0")), 40.0, 1e-9);
    assert_close(delay(&design, &Setup::stimulus("a-@0")), 90.0, 1e-9);
    assert!(
        matches!(design.warnings(), [only] if only.contains("generic") && only.contains("AOI21_X1"))
    );
}

#[test]
fn liberty_states_a_c_gate_in_many_ways() {
    let table = "statetable(\"A B\", \"IQ\") { table : \"L/H L/H : - : L/H, \\\n - - : - : N\"; }";
    for (memory, function, is_c_gate) in [
        ("", "function : \"A B + Q (A + B)\"", true),
        ("latch(IQ, IQN) { enable : \"!(A ^ B)\"; data_in : A; }", "function : IQ", true),
        ("latch(IQ, IQN) { preset : \"A !B\"; clear : \"!A B\"; }", "function : IQN", true),
        (table, "internal_node : IQ", true),
        (table, "state_function : \"!IQ\"", true),
        ("latch(IQ, IQN) { enable : B; data_in : A; }", "function : IQ", false),
    ] {
        let arc = "timing() { related_pin : \"A B\"; cell_rise(scalar) { values(0.05); } cell_fall(scalar) { values(0.05); } }";
        let library = format!(
            "library(l) {{ cell(X) {{ {memory} pin(A, B) {{ direction : input; }} pin(Q) {{ direction : output; {function}; {arc} }} }} }}"
        );
        let design = load(
            "module m (input a, b, output q); X u (.A(a), .B(b), .Q(q)); endmodule",
            &library,
            None,
        );
        assert_eq!(
            json(&design.info())["kinds"],
            if is_c_gate { json!({"c2": 1}) } else { json!({}) },
            "{memory}"
        );
        if is_c_gate {
            let stimulus =
                if memory.contains("preset") { "a+@0 a-@9000 b+@18000" } else { "a+@0 b+@9000" };
            assert_close(delay(&design, &Setup::stimulus(stimulus)), 50.0, 1e-9);
        }
    }
}

#[test]
fn genlib_and_the_initial_state_comment() {
    let design =
        design_with(include_str!("../samples/async.v"), include_str!("../samples/async.genlib"));
    let info = json(&design.info());
    assert_eq!((&info["kinds"], &info["cut"]), (&json!({"c2": 1, "inv": 1}), &json!(["kept"])));
    let run = design.study(&Setup::stimulus("req-@0")).unwrap().eval().unwrap().transitions();
    assert_eq!(run[1].event, "out-/1");
}

#[test]
fn faults_in_liberty_and_spef() {
    let scratch = Scratch::new();
    for (file, from, to, expected) in [
        ("cells.lib", "\"1ns\"", "\"1kg\"", "no unit"),
        ("cells.lib", "\"0.0, 0.1\"", "\"0.1, 0.0\"", "do not rise"),
        ("cells.lib", "\"0.0, 0.1\"", "\"0.0, 0.1, 0.2\"", "its axes need 6"),
        ("cells.lib", "0.0016", "0,0016", "one capacitance"),
        ("cells.lib", "A ^ B", "A ^", "expected a pin"),
        ("cells.lib", "area : 1; }", "", "ends inside a group"),
        ("cells.lib", "area : 1;", &"g () {".repeat(100), "nest more than 64"),
        ("cells.lib", "function : \"!A\";", "three_state : A;", "three-state"),
        ("adder.spef", "*C_UNIT 1 FF", "", "no unit of capacitance"),
        ("adder.spef", "*D_NET *1", "*D_NET *9", "name map"),
        ("adder.spef", "*END", "", "no *END"),
        ("adder.spef", "1.5", "1,5", "expected a number"),
    ] {
        let changed = scratch.file(file, example(&format!("adder/{file}")).replacen(from, to, 1));
        assert_refused(
            &[
                "info",
                "examples/adder/adder.v",
                if file == "cells.lib" { "--lib" } else { "--spef" },
                &changed,
            ],
            &[expected],
        );
    }
    assert_refused(
        &["info", "examples/c17_nor.v", "--spef", "examples/adder/adder.spef"],
        &["no net of"],
    );
    assert!(
        symtime(&["info", "examples/c17_nor.v", "--lib", "examples/adder/cells.lib"])
            .stderr
            .contains("generic parameters")
    );
}
