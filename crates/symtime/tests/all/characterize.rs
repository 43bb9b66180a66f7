//! `characterize` from six delays, and the keys that record a library's making.

use crate::support::{assert_close, design_with, symtime};
use rand::{Rng, SeedableRng};
use symtime::{
    Answer, Characterization, DelayOptions, Design, Format, Input, LoadOptions, Setup, Verdict,
};

/// The falling and rising delays from A, B and both, as the simulator gives them.
fn simulated(kind: &str, library: &str) -> [[f64; 3]; 2] {
    let gate = kind.trim_end_matches('2');
    let design =
        design_with(&format!("INPUT(a)\nINPUT(b)\nOUTPUT(o)\no = {gate}(a, b)\n"), library);
    [false, true].map(|rising| {
        let (sign, from, to) = if (kind == "c2") == rising { ('+', 0, 1) } else { ('-', 1, 0) };
        let other = if kind == "c2" || (kind == "nor2") == rising { to } else { from };
        let cases = [
            (format!("a{sign}@0"), format!("b={other}")),
            (format!("b{sign}@0"), format!("a={other}")),
            (format!("a{sign}@0 b{sign}@0"), String::new()),
        ];
        cases.map(|(stimulus, init)| {
            let setup =
                Setup::stimulus(stimulus).with_init(format!("{init} o={}", u8::from(!rising)));
            design.study(&setup).unwrap().eval().unwrap().transitions().last().unwrap().time
        })
    })
}

fn options(kind: &str, [falling, rising]: [[f64; 3]; 2]) -> DelayOptions {
    let mut options = DelayOptions::default();
    (options.kind, options.falling, options.rising, options.load) =
        (kind.into(), falling, rising, 5.0);
    options
}

#[test]
fn six_delays_recover_random_parameters() {
    let mut rng = rand_pcg::Pcg64::seed_from_u64(8);
    let kinds = [
        ("nor2", "dmin C R5 RnA RnB R alpha1 alpha2"),
        ("nand2", "dmin C R5 RpA RpB R alpha1 alpha2"),
        ("c2", "dmin C R5 Rn Rp alpha1 alpha2 alpha3 alpha4"),
    ];
    for (kind, names) in kinds.into_iter().cycle().take(300) {
        let mut draw = |name: &str| match name {
            // In a C gate R5 has the same effect as the other resistances.
            "R5" if kind == "c2" => 0.0,
            "R5" => rng.random_range(0.05..1.0),
            _ => rng.random_range(-1.0..3.0f64).exp(),
        };
        let values: Vec<(&str, f64)> = names.split(' ').map(|name| (name, draw(name))).collect();
        let lines: Vec<String> =
            values.iter().map(|(name, it)| format!("{name} = {it:?}")).collect();
        let library = format!("format = 1\n[cell.{kind}]\nkind = '{kind}'\n{}", lines.join("\n"));
        let mut options = options(kind, simulated(kind, &library));
        (options.dmin, options.load) = (Some(values[0].1), values[1].1);
        let found = Characterization::from_delays(&options).unwrap();
        assert_eq!(found.verdict(), Verdict::Yes, "{library}");
        for ((name, found), (_, value)) in found.parameters(kind).unwrap().iter().zip(&values) {
            assert!((found - value).abs() <= 1e-9 * value, "{name} = {found} in\n{library}");
        }
    }
}

#[test]
fn without_dmin_the_written_library_still_gives_the_delays() {
    let (parallel, stacked) = ([9.0, 8.5, 5.5], [15.0, 14.0, 18.0]);
    for (kind, delays) in [
        ("nor2", [parallel, stacked]),
        ("nor2", [parallel, [15.0, 14.0, 19.65]]),
        ("nand2", [stacked, parallel]),
        ("c2", [stacked, [21.0, 22.0, 29.0]]),
    ] {
        let library = Characterization::from_delays(&options(kind, delays)).unwrap();
        let found = simulated(kind, &library.render(Format::Text).unwrap());
        for (found, given) in found.concat().into_iter().zip(delays.concat()) {
            assert_close(found, given, 1e-9);
        }
    }
}

#[test]
fn impossible_delays_name_their_condition_and_get_the_nearest_fit() {
    for (falling, rising, condition, within) in [
        ("9,8.5,8.6", "15,14,18", "shorter than that from either alone", 0.3),
        ("9,8.5,4", "15,14,18", "two parallel resistors", 1.0),
        ("9,8.5,5.5", "15,14,14.8", "longer than that from either one last", 0.3),
        ("9,8.5,5.5", "15,14,21", "longer than a stack allows", 0.8),
        ("9,8.5,8", "15,14,19.9", "must exceed the C·R5", 1.0),
    ] {
        let line = format!(
            "characterize --kind nor2 --load 5 --dmin 1 --falling {falling} --rising {rising}"
        );
        let outcome = symtime(&line.split(' ').collect::<Vec<_>>());
        assert!(outcome.status == 1 && outcome.stderr.contains(condition), "{outcome:?}");
        let given = falling.split(',').chain(rising.split(',')).map(|it| it.parse().unwrap());
        for (found, given) in simulated("nor2", &outcome.stdout).concat().into_iter().zip(given) {
            assert_close(found, given, within);
        }
    }
}

#[test]
fn bad_options_are_refused() {
    let six = "--load 5 --falling 9,8,6 --rising 15,14,18";
    for (line, words) in [
        (format!("--kind inv {six}"), "nor2, nand2 and c2"),
        (format!("--kind nor2 {six} --dmin 7"), "not shorter than every delay"),
        (format!("--kind nor2 {six} --keeper 9"), "only a C gate"),
        (format!("--kind nor2 {six} --supply 2"), "cannot be used with"),
        ("--kind c2 --load 5 --falling 9,8 --rising 1,2,3".into(), "three delays"),
        ("--kind c2 --load 0 --falling 9,8,6 --rising 1,2,3".into(), "--load is out of range"),
        ("--supply 0".into(), "--supply is out of range"),
        ("--format csv".into(), "text, json, svg"),
        ("--ngspice ./no-such-program".into(), "apt install ngspice"),
        ("--models examples/spice/cells.sp".into(), "no nmos transistor"),
    ] {
        let outcome = symtime(&format!("characterize {line}").split(' ').collect::<Vec<_>>());
        assert!(outcome.status == 2 && outcome.stderr.contains(words), "{line}: {outcome:?}");
    }
}

#[test]
fn any_name_survives_the_library_and_its_records_are_checked() {
    let mut options = options("c2", [[15.0, 14.0, 18.0]; 2]);
    options.name = Some("a\"]\\ #'.b".into());
    let text = Characterization::from_delays(&options).unwrap().render(Format::Text).unwrap();
    let load = |text: &str| {
        let mut options = LoadOptions::default();
        options.libraries.push(Input::text("made.toml", text));
        Design::load([Input::text("n", crate::support::NOR)], &options)
            .err()
            .map(|it| it.to_string())
    };
    assert_eq!(load(&text), None);
    assert!(load(&text.replace("method", "methd")).unwrap().contains("method"));
    assert!(load(&format!("{text}inertial = [[1, 2, 3]]")).unwrap().contains("for each pin"));
}
