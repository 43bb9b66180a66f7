//! Stimuli from VCD and CSV files and at random, VCD output, and the encodings of all files.

use crate::bad_input::assert_refused;
use crate::support::{NOR, Scratch, design, example, symtime};
use std::io::Write;
use symtime::{Answer, Design, Format, RandomStimulus, Setup};

fn input_edges(design: &Design, setup: &Setup) -> String {
    let run = design.study(setup).unwrap().eval().unwrap().transitions();
    run.iter()
        .filter(|event| event.cause.is_none())
        .map(|event| format!("{}{}@{} ", event.net, event.edge, event.time))
        .collect()
}

#[test]
fn vcd_scopes_buses_and_unknown_values() {
    let design =
        design("module m (input [2:0] v, input s, output y); and (y, v[0], v[2], s); endmodule");
    let vcd = "$timescale 100 fs $end $scope module tb $end $var reg 1 ! s $end $var real 64 r t $end
        $scope module dut $end $var wire 3 # v[0:2] $end $var wire 1 $ s $end $upscope $end $upscope $end $enddefinitions $end
        #0 $dumpvars b1 # x$ 1! r1.5 r $end #15 b110 # 1$ #20 bz0 # z$ #30 0$ 1$ #40 0$";
    assert_eq!(
        input_edges(&design, &Setup::stimulus(vcd)),
        "v[0]+@1.5 v[1]+@1.5 v[2]-@1.5 s+@1.5 s-@4 "
    );
    let mut outer = Setup::stimulus(vcd);
    outer.vcd_scope = Some("tb".into());
    assert_eq!(input_edges(&design, &outer), "");
    assert!(design.study(&outer).unwrap().warnings()[0].contains("lacks 3 of the inputs"));
}

#[test]
fn tables_as_spreadsheets_save_them() {
    for table in [
        "time,net,edge\n12.5,a,fall\n2000,b,+\n",
        "Time,Signal,Value\n0,a,1\n12.5,a,0\n2ns,b,1\n",
        "Measured, on Monday\n\n;;\ntime [ns];a;b\n0;1;0\n;;\n0,0125;0;\n2;0;1\n",
        "TIME,A,B,note\nns,,,\n0,1,0,start\n0.0125,0,0\n2,0,1\n",
        "b\t\"time_ps\"\ta\n0\t0\t1\nx\t12,5\t0\n1\t2e3\t0\n",
    ] {
        assert_eq!(
            input_edges(&design(NOR), &Setup::stimulus(table)),
            "a-@12.5 b+@2000 ",
            "{table}"
        );
    }
}

#[test]
fn a_random_run_is_seeded_and_replays_from_its_own_vcd_and_csv() {
    let design = design(&example("adder/adder.v"));
    let run = |setup: &Setup| design.study(setup).unwrap().eval().unwrap();
    let mut setup = Setup::default().with_init("a[0]=1");
    let mut random = RandomStimulus::default();
    setup.random = Some(random);
    let first = run(&setup);
    assert_eq!(first.transitions().iter().filter(|event| event.cause.is_none()).count(), 100);
    assert_eq!(run(&setup).transitions(), first.transitions());
    for format in [Format::Vcd, Format::Csv] {
        assert_eq!(
            run(&Setup::stimulus(first.render(format).unwrap())).transitions(),
            first.transitions()
        );
    }
    random.seed = 2;
    setup.random = Some(random);
    assert_ne!(run(&setup).transitions(), first.transitions());
}

#[test]
fn faults_in_a_waveform() {
    let scratch = Scratch::new();
    let head = "$timescale 1ps $end $var wire 1 ! a $end $enddefinitions $end\n";
    let scope = |name: &str, code: &str| {
        format!("$scope module {name} $end $var wire 1 {code} a $end $upscope $end ")
    };
    for (text, expected) in [
        (format!("{head}#5 #4"), "backwards"),
        (format!("{head}#5 1?"), "identifier `?`"),
        (format!("{head}#5 2!"), "no value"),
        (head.replace(" a ", " c "), "named like an input"),
        (head.replace("$timescale 1ps $end", "") + "#1", "no timescale"),
        (scope("p", "!") + &scope("q", "?") + "$enddefinitions $end", "--vcd-scope"),
        ("time;a\n0;0\n1.250;1\n".into(), "decimals or thousands"),
        ("time,a\n0,0\n1,5,1\n".into(), "more fields"),
        ("time,a\n0,0\n#N/A,1\n".into(), "no time"),
        ("time,a\n5,0\n4,1\n".into(), "backwards"),
        ("time,aa\n0,0\n".into(), "did you mean `a`?"),
        ("time,a\n0,0.7\n".into(), "no level"),
        ("0,a,1\n".into(), "no header"),
    ] {
        assert_refused(
            &["eval", &scratch.file("n", NOR), "--stimulus-file", &scratch.file("s.csv", text)],
            &[expected],
        );
    }
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn every_encoding_gives_the_clean_result() {
    let encodings: [&dyn Fn(String) -> Vec<u8>; 7] = [
        &String::into_bytes,
        &|text| gzip(text.as_bytes()),
        &|text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into_bytes(),
        &|text| text.replace('\n', "\r").into_bytes(),
        &|text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        &|text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        &|text| {
            text.replace("nvented", "nventé")
                .replace("synthesis", "synthèse")
                .chars()
                .map(|c| c as u8)
                .collect()
        },
    ];
    let scratch = Scratch::new();
    let mut results = Vec::new();
    for (encode, stimulus) in
        encodings.iter().flat_map(|encode| [(encode, "inputs.vcd"), (encode, "inputs.csv")])
    {
        let [netlist, library, wires, stimulus] = ["adder.v", "cells.lib", "adder.spef", stimulus]
            .map(|name| scratch.file(name, encode(example(&format!("adder/{name}")))));
        results.push(
            symtime(&[
                "eval",
                &netlist,
                "--lib",
                &library,
                "--spef",
                &wires,
                "--stimulus-file",
                &stimulus,
            ])
            .success(),
        );
    }
    assert!(
        results[0].contains("carry.next") && results.iter().all(|result| *result == results[0])
    );
    for (bytes, expected) in [
        (gzip(NOR.as_bytes())[..20].to_vec(), "damaged"),
        (b"PK\x03\x04\0\0".to_vec(), "not a text file"),
        (gzip(&[b' '; 1 << 20]).repeat(300), "decompresses to more than"),
    ] {
        assert_refused(&["info", &scratch.file("n", bytes)], &[expected]);
    }
}
