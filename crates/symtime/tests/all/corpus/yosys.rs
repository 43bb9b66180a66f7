//! Every netlist runs with random stimuli, and settles to the values that Yosys computes.

use super::{files, load, text};
use crate::support::{Outcome, Scratch};
use std::fmt::Write;
use std::process::Command;
use symtime::{Design, RandomStimulus, Setup};
use symtime_core::{Driver, Kind, Limits, NetId, Simulator, Stop};

const VECTORS: u64 = 4;

/// Models of the Nangate and SAED cells, whose functions no library in the corpus states.
fn vendor_models() -> String {
    let mut models = String::from(
        "module AOI21X1 (input IN1, IN2, IN3, output QN); assign QN = ~(IN1 & IN2 | IN3); endmodule
         module XNOR2_X1 (input A, B, output ZN); assign ZN = A == B; endmodule
         module DFFX1 (input CLK, D, output Q, QN); endmodule
         module DFFRNQ_X1 (input CLK, D, RN, output Q); endmodule\n",
    );
    for strength in [0, 1, 2, 4, 8, 12, 16] {
        writeln!(
            models,
            "module INV_X{strength} (input A, I, output ZN); assign ZN = ~(A | I); endmodule"
        )
        .unwrap();
        for (gate, arity) in ["and", "or", "nand", "nor"]
            .into_iter()
            .flat_map(|gate| [2, 3, 4].map(|arity| (gate, arity)))
        {
            for (joint, input, output) in
                [("_", "A", "ZN"), ("", "IN", if gate.starts_with('n') { "QN" } else { "Q" })]
            {
                let pins =
                    (1..=arity).map(|pin| format!("{input}{pin}")).collect::<Vec<_>>().join(", ");
                writeln!(models, "module {}{arity}{joint}X{strength} (input {pins}, output {output}); {gate} ({output}, {pins}); endmodule", gate.to_uppercase()).unwrap();
            }
        }
    }
    models
}

fn genlib_models(genlib: &str) -> String {
    let mut models = String::from(
        "module C2 (input A, B, output Q); assign Q = A & B; endmodule\nmodule MUTEX (input r1, r2, output g1, g2); endmodule\nmodule WAIT (input sig, ctrl, output san); endmodule\n",
    );
    for line in genlib.lines().filter(|line| line.starts_with("GATE") && !line.contains("CONST")) {
        let words: Vec<&str> = line.split_whitespace().collect();
        let (output, function) = words[3].split_once('=').unwrap();
        let pins: std::collections::BTreeSet<&str> =
            function.split(|c: char| !c.is_alphanumeric()).filter(|pin| !pin.is_empty()).collect();
        let (pins, function) =
            (Vec::from_iter(pins).join(", "), function.replace('*', "&").replace('+', "|"));
        writeln!(
            models,
            "module {} (input {pins}, output {output}); assign {output} = {function} endmodule",
            words[1]
        )
        .unwrap();
    }
    models
}

fn bench_as_verilog(bench: &str, name: &str) -> String {
    let mut verilog = format!("module {name};\n");
    for line in bench.lines().filter(|line| !line.starts_with('#')) {
        let words: Vec<&str> =
            line.split(['(', ')', ',', '=', ' ']).filter(|word| !word.is_empty()).collect();
        match words[..] {
            [] => Ok(()),
            [_, net] | [net, "DFF", _] => writeln!(verilog, "wire \\{net} ;"),
            _ => writeln!(
                verilog,
                "{} (\\{} , \\{} );",
                words[1].to_lowercase().replace("buff", "buf"),
                words[0],
                words[2..].join(" , \\")
            ),
        }
        .unwrap();
    }
    verilog + "endmodule\n"
}

fn settle(design: &Design, seed: u64) -> Vec<bool> {
    let (circuit, mut random) = (design.circuit(), RandomStimulus::default());
    (random.seed, random.edges, random.gap) = (
        seed,
        2 * circuit.inputs().len() + seed as usize,
        if circuit.loops().is_empty() { 0.1 } else { 5000.0 },
    );
    let mut setup =
        Setup::default().with_init(if circuit.name == "nor_funnel" { "STAGE_Q=0" } else { "" });
    setup.random = Some(random);
    let study = design.study(&setup).unwrap();
    let (scenario, symbols) = study.internals();
    let mut simulator = Simulator::new(circuit, circuit.parameters());
    let limits = Limits {
        max_events: (!circuit.loops().is_empty()).then_some(100_000),
        ..Limits::default()
    };
    let trace = simulator.run(&scenario.stimulus, symbols.times_of(symbols.values()), &limits);
    assert_ne!(trace.stop, Stop::MaxEvents);
    circuit
        .nets()
        .map(|net| scenario.stimulus.initial[net.index()] ^ (trace.times(net).len() % 2 == 1))
        .collect()
}

/// Yosys evaluates the outputs from the inputs. Of a loop, it evaluates each net from all the others.
fn compare(netlist: &str, designs: &[Design], reading: &str, scratch: &Scratch) {
    let mut script = format!(
        "{reading}\nhierarchy -top {}\nproc -noopt\nflatten -wb\nsplitnets -ports\n",
        designs[0].circuit().name
    );
    let mut expected = Vec::new();
    for (design, seed) in
        designs.iter().flat_map(|design| (0..VECTORS).map(move |seed| (design, seed)))
    {
        let (circuit, values) = (design.circuit(), settle(design, seed));
        let looped: Vec<NetId> =
            circuit.loops().iter().flatten().map(|&gate| circuit.output(gate)).collect();
        let is_held = |net: &NetId| {
            circuit.driving_gate(*net).is_some_and(|gate| {
                circuit.cell(gate).kind == Kind::C2
                    && values[circuit.pins(gate)[0].index()]
                        != values[circuit.pins(gate)[1].index()]
            })
        };
        let held: Vec<NetId> = circuit.nets().filter(is_held).collect();
        // Yosys leaves undriven nets unknown.
        let grounded = |net: &NetId| {
            circuit.driver(*net) == Driver::Constant(false)
                && netlist.contains("15nm")
                && !circuit.net_name(*net).contains('\'')
        };
        let grounded: Vec<NetId> = circuit.nets().filter(grounded).collect();
        let observed = circuit.outputs().iter().map(|port| port.net).chain(
            circuit
                .gates()
                .filter(|_| netlist.contains("innovus"))
                .map(|gate| circuit.output(gate)),
        );
        let groups = looped
            .iter()
            .filter(|net| !held.contains(net))
            .map(|&net| vec![net])
            .chain([observed.filter(|net| !looped.contains(net)).collect()]);
        for shown in groups.filter(|shown| !shown.is_empty()) {
            let name = |net: &NetId| circuit.net_name(*net).replace('/', ".");
            script += "eval";
            for net in circuit
                .inputs()
                .iter()
                .chain(&held)
                .chain(&grounded)
                .chain(looped.iter().filter(|net| !shown.contains(net)))
            {
                write!(script, " -set \\{} 1'b{}", name(net), u8::from(values[net.index()]))
                    .unwrap();
            }
            for net in &shown {
                write!(script, " -show \\{}", name(net)).unwrap();
                expected.push((name(net), values[net.index()]));
            }
            script += "\n";
        }
    }
    let log =
        Outcome::of(Command::new("yosys").args(["-s", &scratch.file("script", script)])).success();
    let results: Vec<&str> = log
        .lines()
        .filter(|line| line.starts_with("Eval result") || line.starts_with("Failed to evaluate"))
        .collect();
    assert!(
        !expected.is_empty() && results.len() == expected.len(),
        "{netlist}: {} of {}",
        results.len(),
        expected.len()
    );
    for (result, (net, value)) in results.iter().zip(expected) {
        assert!(
            result.ends_with(if value { "1'1." } else { "1'0." }),
            "{netlist}: {net} is {value}, but: {result}"
        );
    }
}

#[test]
#[ignore = "needs SYMTIME_CORPUS and yosys"]
fn benchmark_circuits_settle_as_in_yosys() {
    let scratch = Scratch::new();
    for netlist in
        ["blif", "iscas85-bench", "iscas85-verilog", "iscas89-bench"].into_iter().flat_map(files)
    {
        let (design, text) = (load(&netlist, None, None), text(&netlist));
        let reading = match netlist.rsplit('.').next() {
            // Yosys does not read don't-care networks.
            Some("blif") => format!(
                "read_blif -sop {}",
                scratch.file(
                    "n",
                    text.split_once(".exdc")
                        .map_or(text.clone(), |(care, _)| format!("{care}.end\n"))
                )
            ),
            Some("bench") => format!(
                "read_verilog {}",
                scratch.file("n", bench_as_verilog(&text, &design.circuit().name))
            ),
            _ => format!("read_verilog {}", scratch.file("n", text)),
        };
        compare(&netlist, &[design], &reading, &scratch);
    }
}

#[test]
#[ignore = "needs SYMTIME_CORPUS and yosys"]
fn mapped_designs_settle_as_in_yosys_with_and_without_their_library() {
    let scratch = Scratch::new();
    let libraries = [
        ("sky130", "liberty/sky130hd_tt.lib.gz"),
        ("osu018", "liberty/osu018_stdcells.lib"),
        ("tau", "liberty/tau2015_c432_Late.lib"),
        ("workcraft", "async/workcraft.lib"),
    ];
    for netlist in
        ["async", "mapped"].into_iter().flat_map(files).filter(|name| name.contains(".v"))
    {
        let (family, library) =
            libraries.into_iter().find(|(family, _)| netlist.contains(family)).unzip();
        let models = match (family, library.map(text)) {
            (Some("sky130" | "osu018"), Some(liberty)) => {
                format!("read_liberty -ignore_miss_func {}", scratch.file("cells", liberty))
            }
            (Some("workcraft"), Some(genlib)) => format!(
                "read_verilog -noblackbox {}",
                scratch.file("cells", genlib_models(&genlib))
            ),
            _ => format!(
                "read_verilog {}",
                scratch.file(
                    "cells",
                    vendor_models().replace("(A | I)", if family.is_some() { "A" } else { "I" })
                )
            ),
        };
        // Yosys's cells have no power pins, and it has no use for fillers.
        let is_kept = |statement: &&str| {
            !["__decap", "__fill", "__tap"].iter().any(|cell| statement.contains(cell))
        };
        let mut verilog: String = text(&netlist).split_inclusive(';').filter(is_kept).collect();
        for pin in ["VGND(vssd1)", "VNB(vssd1)", "VPB(vccd1)", "VPWR(vccd1)"] {
            verilog = verilog.replace(&format!(",\n    .{pin}"), "");
        }
        let designs: Vec<Design> = std::iter::once(None)
            .chain(library.map(Some))
            .map(|library| load(&netlist, library, None))
            .collect();

        compare(
            &netlist,
            &designs,
            &format!("{models}\nread_verilog -noblackbox {}", scratch.file("n", verilog)),
            &scratch,
        );
    }
}
