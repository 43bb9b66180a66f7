//! `cycle` and `ring`, against the reference cases, closed forms and long runs of the plain simulator.

use crate::support::*;
use rand::{Rng, SeedableRng};
use serde_json::Value;
use symtime::{Answer, Budget, Cycle, CycleOptions, Design, Format, Mode, Ring, Setup, Verdict};
use symtime_expr::psi;

const RING: [&str; 4] =
    ["cycle", "examples/rings/self_timed.v", "--lib", "examples/rings/cells.toml"];

fn ring_design(ring: symtime::Result<Ring>) -> Design {
    design_with(&ring.unwrap().verilog(), &example("rings/cells.toml"))
}

/// All four α tied to `alpha`, and the keeper.
fn tied(alpha: impl std::fmt::Display, keeper: impl std::fmt::Display) -> Setup {
    let setup = Setup::default().with_set("*.alpha?=alpha").with_set(format!("alpha={alpha}"));
    setup.with_set("*.Rk=Rk").with_set(format!("Rk={keeper}"))
}

fn stepped(design: &Design, setup: &Setup, steps: Option<usize>, budget: &Budget) -> Cycle {
    let mut options = CycleOptions::default();
    options.steps = steps;
    design.study(setup).unwrap().cycle(&options, budget).unwrap()
}

fn cycle(design: &Design, setup: &Setup) -> Cycle {
    stepped(design, setup, None, &Budget::default())
}

fn limited(setup: &Setup, events: usize) -> Setup {
    let mut setup = setup.clone();
    setup.max_events = Some(events);
    setup
}

fn simulated_gaps(design: &Design, setup: &Setup, net: &str, events: usize) -> Vec<f64> {
    let run = design.study(&limited(setup, events)).unwrap().eval().unwrap();
    let edges: Vec<f64> =
        run.transitions().iter().filter(|it| it.net == net).map(|it| it.time).collect();
    edges.windows(2).map(|pair| pair[1] - pair[0]).collect()
}

fn is_rotation(a: &[f64], b: &[f64], tolerance: f64) -> bool {
    let fits =
        |turn| a.iter().zip(b.iter().cycle().skip(turn)).all(|(a, b)| (a - b).abs() < tolerance);
    a.len() == b.len() && (0..a.len()).any(fits)
}

fn fixed_point(start: f64, next: impl Fn(f64) -> f64) -> f64 {
    (0..200).fold(start, |x, _| next(x))
}

#[test]
fn the_reference_rings_have_their_modes_and_gaps() {
    for case in cases("rings") {
        let mut options = CycleOptions::default();
        options.net = case["net"].as_str().map(String::from);
        let found = case_study(&case).cycle(&options, &Budget::default()).unwrap();
        let expected: Vec<f64> = case["gaps"].as_array().unwrap().iter().map(number).collect();
        assert_eq!(json(&found)["mode"], case["mode"], "{}", case["name"]);
        assert!(is_rotation(found.gaps(), &expected, 1e-4), "{}: {:?}", case["name"], found.gaps());
        assert!(found.multipliers().is_sorted_by(|a, b| a >= b) && found.multipliers()[0] < 1.0);
    }
}

#[test]
fn an_inverter_ring_has_the_period_of_its_closed_form() {
    for stages in [3, 5, 31] {
        let gates = (0..stages).map(|it| format!("n{} = NOT(n{it})\n", (it + 1) % stages));
        let netlist = format!("OUTPUT(n0)\n{}", gates.collect::<String>());
        let found = cycle(
            &design_with(&netlist, &example("rings/cells.toml")),
            &Setup::default().with_init("n0=0"),
        );
        let others = f64::from(stages - 1);
        let delay =
            fixed_point(2.0, |d| 1.0 + 2.0 * (2.0 - (-(others * d + 1.0) / 2.0).exp()).ln());
        assert_close(found.period().unwrap(), 2.0 * f64::from(stages) * delay, 1e-9);
    }
}

#[test]
fn unequal_rise_and_fall_give_a_duty_cycle_and_no_burst() {
    let netlist = "INPUT(on)\nOUTPUT(a)\na = NAND(on, c)\nb = NOT(a)\nc = NOT(b)\n";
    let (design, setup) = (design(netlist), Setup::stimulus("on+@500").with_set("b.Rp=6"));
    let (found, simulated) = (cycle(&design, &setup), simulated_gaps(&design, &setup, "a", 600));
    assert_eq!(found.mode(), Some(Mode::Even));
    // a falls first, so odd gaps are high times.
    assert_close(found.gaps()[0], simulated[101], 1e-8);
    let duty = number(&json(&found)["duty_cycle"]);
    assert_close(duty, simulated[101] / (simulated[100] + simulated[101]), 1e-9);
    assert!((duty - 0.5).abs() > 0.02);

    let stopped = cycle(&design, &Setup::stimulus("on+@500 on-@90000"));
    assert_eq!((stopped.mode(), stopped.verdict()), (Some(Mode::Halted), Verdict::Yes));
    assert!(stopped.render(Format::Python).is_err());
}

#[test]
fn multipliers_are_the_measured_decay_of_a_small_disturbance() {
    let deviations = |stages, tokens, events| {
        let (design, setup) = (ring_design(Ring::packed(stages, tokens)), tied(20, 4));
        let (found, gaps) = (cycle(&design, &setup), simulated_gaps(&design, &setup, "c0", events));
        let once: Vec<f64> = gaps.into_iter().step_by(found.gaps().len()).collect();
        let changes: Vec<f64> = once.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let small = changes.iter().rposition(|change| change.abs() > 1e-5).unwrap();
        (found.multipliers()[0], changes[small..].to_vec())
    };
    // A complex pair turns as it shrinks, but this determinant shrinks by its squared modulus alone.
    for stages in [8, 12] {
        let (largest, x) = deviations(stages, stages / 2, 6000);
        let measured = ((x[2] * x[2] - x[1] * x[3]) / (x[1] * x[1] - x[0] * x[2])).sqrt();
        assert_close(measured, largest, 1e-3);
    }
    let (largest, x) = deviations(12, 4, 2000);
    assert_close((x[1] / x[0]).abs(), largest, 1e-4);
}

#[test]
fn the_gradient_matches_differences_and_the_critical_cycle_fills_its_periods() {
    let design = ring_design(Ring::packed(8, 4));
    for alpha in [2, 20] {
        let found = cycle(&design, &tied(alpha, 4));
        for (name, value) in
            [("alpha", f64::from(alpha)), ("Rk", 4.0), ("g3.C", 4.0), ("n5.Rp", 2.0)]
        {
            let period = |value: f64| {
                cycle(&design, &tied(alpha, 4).with_set(format!("{name}={value}")))
                    .period()
                    .unwrap()
            };
            let slope = found.gradient().into_iter().find(|it| it.0 == name).unwrap().1;
            assert_close(slope, (period(value + 1e-4) - period(value - 1e-4)) / 2e-4, 1e-5);
        }
        let report = json(&found);
        let delays =
            report["critical_cycle"].as_array().unwrap().iter().map(|it| number(&it["delay"]));
        assert_close(
            delays.sum(),
            number(&report["critical_cycle_periods"]) * found.period().unwrap(),
            1e-8,
        );
    }
}

#[test]
fn random_oscillators_settle_as_the_simulator_does() {
    let (mut random, mut periodic) = (rand_pcg::Pcg64::seed_from_u64(6), 0);
    for _ in 0..400 {
        let (count, mut netlist, mut init) =
            (random.random_range(3..9), String::from("OUTPUT(g0)\n"), String::new());
        for gate in 0..count {
            let kind = ["NOT", "NOT", "NOT", "NOR", "NAND", "XOR", "C"][random.random_range(0..7)];
            let side = if kind == "NOT" {
                String::new()
            } else {
                format!(", g{}", random.random_range(0..count))
            };
            netlist += &format!("g{gate} = {kind}(g{}{side})\n", (gate + count - 1) % count);
            init += &format!("g{gate}={} ", random.random_range(0..2));
        }
        let (design, setup) = (design(&netlist), Setup::default().with_init(init));
        let found = cycle(&design, &limited(&setup, 20_000));
        if found.period().is_some()
            && json(&found)["pushed_off"].is_null()
            && found.multipliers()[0] < 0.9
        {
            let gaps = simulated_gaps(&design, &setup, "g0", 20_000);
            assert!(
                is_rotation(found.gaps(), &gaps[gaps.len() - found.gaps().len()..], 1e-6),
                "{netlist}"
            );
            periodic += 1;
        }
    }
    assert!(periodic > 40, "{periodic}");
}

#[test]
fn runs_without_a_period_are_told_apart() {
    let judged = |design: &Design, setup: &Setup, events| {
        let found = cycle(design, &limited(setup, events));
        assert_eq!(found.mode(), Some(Mode::Irregular));
        (json(&found), found.verdict())
    };
    let ring = ring_design(Ring::packed(8, 4));
    let (torus, verdict) = judged(&ring, &tied(3.0, 16), 300_000);
    assert_eq!((torus["motion"].as_str(), verdict), (Some("quasi-periodic"), Verdict::Yes));
    assert_close(number(&torus["lyapunov"]), 0.0, 1e-3);
    assert_eq!(judged(&ring, &tied(2, 4), 100).1, Verdict::Undecided);

    let (slow, verdict) = judged(&ring_design(Ring::spread(64, 20)), &tied(20, 4), 200_000);
    assert_eq!((slow["motion"].as_str(), verdict), (Some("unsettled"), Verdict::Undecided));

    let netlist = "OUTPUT(a)\na = XNOR(b, d)\nb = BUF(a)\nc = BUF(a)\nd = BUF(c)\n";
    let setup =
        Setup::default().with_init("a=0 b=0 c=0 d=0").with_set("a.C=4").with_set("b.dmin=7");
    let (chaos, _) = judged(&design(netlist), &setup.clone().with_set("d.dmin=90"), 100_000);
    assert_eq!(chaos["motion"], "chaotic");
    // Two runs from one start part as fast, if one has a delay that is a little longer.
    let gaps = |setting: &str| {
        simulated_gaps(&design(netlist), &setup.clone().with_set(setting), "a", 20_000)
    };
    let (one, other) = (gaps("d.dmin=90"), gaps("d.dmin=90.00000000001"));
    let parted = one.iter().zip(&other).position(|(a, b)| (a - b).abs() > 0.1).unwrap();
    let ratio = 1e10f64.ln() / parted as f64 / number(&chaos["lyapunov"]);
    assert!((0.5..2.0).contains(&ratio), "{ratio}");
}

#[test]
fn a_start_on_an_unstable_orbit_is_pushed_off() {
    let found = json(&cycle(&ring_design(Ring::spread(8, 4)), &tied(2, 4)));
    assert_eq!(
        (found["pushed_off"].as_str(), found["mode"].as_str()),
        (Some("even"), Some("burst"))
    );
}

/// The α at which the even mode of a half-full ring meets its kink, from the equations of docs/rings.md.
fn even_limit(keeper: f64, load: f64) -> f64 {
    let (tau, inverter_tau) = (4.0 * load, 2.0);
    let margin = |alpha: f64| {
        let (a, mut gain, mut d) = (alpha / 4.0, 2f64.ln(), 2.0);
        for _ in 0..200 {
            let delay = 1.0 + a * psi(tau * gain / a);
            let ramp = |s: f64, a: f64| (s - a * (s / a).ln_1p()) / tau;
            let s = 2.0 * delay + d;
            let drive = ramp(s + d / 2.0, 2.0 * a).min(ramp(s, a));
            gain = (2.0 - (gain - drive - d / (load * keeper)).exp()).ln();
            d = 1.0 + inverter_tau * (2.0 - (-(s + 1.0) / inverter_tau).exp()).ln();
        }
        2.0 * a * psi(tau * gain / (2.0 * a)) - a * psi(tau * gain / a) - d / 2.0
    };
    fixed_point(3.0, |alpha| alpha - margin(alpha))
}

#[test]
fn continuation_finds_where_each_mode_ends() {
    let design = ring_design(Ring::packed(8, 4));
    let line = json(&cycle(&design, &tied("1..10", 4)));
    let (even, burst) = (&line["changes"][0], &line["changes"][1]);
    assert_eq!([&even["mode"], &even["reason"], &even["lasts"]], ["even", "kink", "above"]);
    assert_eq!(
        [&burst["mode"], &burst["reason"], &burst["turns_to"]],
        ["burst", "multiplier", "even"]
    );
    assert_close(number(&even["at"]), 3.02, 0.005);
    assert_close(number(&even["at"]), even_limit(4.0, 4.0), 1e-7);
    assert_close(number(&burst["at"]), 5.8, 0.05);
    assert_eq!(
        [&line["coexistence"][0]["from"], &line["coexistence"][0]["to"]],
        [&even["at"], &burst["at"]]
    );
    assert_close(number(&line["from_start"][0]["to"]), 5.8, 0.05);
    for (offset, bursts) in [(-0.01, true), (0.01, false)] {
        let gaps = simulated_gaps(&design, &tied(number(&burst["at"]) + offset, 4), "c0", 50_000);
        assert_eq!((gaps[gaps.len() - 1] - gaps[gaps.len() - 3]).abs() > 1e-3, bursts);
    }

    let exponent = |change: &Value| {
        let mut all = change["exponents"].as_array().unwrap().iter();
        number(
            &all.find(|it| it["cell"] == "c2" && it["parameters"][0] == "C").unwrap()["exponent"],
        )
    };
    let measured =
        |change: &Value, moved: f64| (moved / number(&change["at"])).ln() / 1.001f64.ln();
    assert_close(exponent(even), measured(even, even_limit(4.0, 4.004)), 2e-3);
    let heavier = json(&stepped(
        &design,
        &tied("5..7", 4).with_set("g?.C=4.004"),
        Some(2),
        &Budget::default(),
    ));
    assert_close(exponent(burst), measured(burst, number(&heavier["changes"][0]["at"])), 0.02);

    let weak =
        json(&stepped(&design, &limited(&tied("3..5", 16), 30_000), Some(3), &Budget::default()));
    let even = weak["changes"].as_array().unwrap().iter().find(|it| it["mode"] == "even").unwrap();
    assert_close(number(&even["at"]), 3.2, 0.005);
    assert_close(number(&even["at"]), even_limit(16.0, 4.0), 1e-7);
}

#[test]
fn an_orbit_is_followed_across_a_guard() {
    // The slow inverter's input comes last at its C gate, and the fast one's first.
    let netlist = "OUTPUT(c)\nc = C(a, b)\na = NOT(c)\nb = NOT(c)\n";
    let setup = Setup::default().with_init("c=0").with_set("a.C=1..9");
    let line = json(&stepped(&design(netlist), &setup, Some(4), &Budget::default()));
    assert_eq!(
        (line["orbits"].as_array().unwrap().len(), &line["changes"]),
        (1, &Value::Array(vec![]))
    );
}

#[test]
fn the_map_agrees_with_the_condition_on_any_number_of_threads() {
    let (design, setup) =
        (ring_design(Ring::packed(8, 4)), limited(&tied("2..7", "4..14"), 20_000));
    let map = |jobs| stepped(&design, &setup, Some(6), &Budget::default().jobs(jobs));
    let (found, csv) = (map(1), map(3).render(Format::Csv).unwrap());
    assert_eq!(found.render(Format::Csv).unwrap(), csv);
    assert!(csv.starts_with("alpha,Rk,mode,modes,") && csv.contains("\n5,4,burst,even burst,"));
    for cell in json(&found)["cells"].as_array().unwrap() {
        let is_stable = number(&cell["at"][0]) > even_limit(number(&cell["at"][1]), 4.0);
        assert_eq!(cell["modes"][0] == "even", is_stable, "{cell}");
    }
    assert!(found.render(Format::Svg).unwrap().contains("even or burst"));

    let spent = Budget::default();
    spent.cancel();
    assert_eq!(stepped(&design, &setup, Some(6), &spent).verdict(), Verdict::Undecided);
    assert_eq!(stepped(&design, &tied("2..7", 4), None, &spent).verdict(), Verdict::Undecided);
}

#[test]
fn bad_requests_are_refused() {
    let refused = |arguments: &[&str], message: &str| {
        let outcome = symtime(arguments);
        assert!(outcome.status == 2 && outcome.stderr.contains(message), "{outcome:?}");
    };
    for (extra, message) in [
        ("--net c9", "no net `c9`"),
        ("--order c1+", "finds the order itself"),
        ("--set g?.C=1..2", "two at most"),
        ("--steps 3", "needs a range"),
        ("--set g0.C=3..4 --steps 1", "out of range"),
        ("--set g0.C=3..4 --condition 7", "no change 7"),
        ("--condition 1", "exactly one range"),
        ("--format svg", "cannot be written as svg"),
    ] {
        refused(&[&RING[..], &extra.split(' ').collect::<Vec<_>>()].concat(), message);
    }
    refused(&["cycle", "examples/c17_nor.v"], "no loop drives");
    refused(&["ring", "--stages", "8", "--tokens", "3"], "even number from 2 to 6");
    assert_eq!(
        symtime(&["ring", "--stages", "8", "--tokens", "4"]).success(),
        example("rings/self_timed.v")
    );
}

#[test]
#[ignore = "needs Python with SymPy"]
fn exported_recurrences_and_conditions_hold() {
    const SCRIPT: &str = r#"
import orbit, symbolic, kink, fold
first = orbit.times()
second = orbit.times({k: v for k, v in first.items() if k in orbit.defaults})
assert all(abs(second[k] - first[k] - 119.540973) < 1e-5 for k in first if k[0] in "cnt"), second
assert len(symbolic.steps) > 200 and set(symbolic.times) == set(first)
assert abs(kink.times()["margin"]) < 1e-7 < abs(kink.times({"alpha": 3.021})["margin"])
# Beside the shift in time, a second disturbance neither grows nor dies out.
x = {k: float(i % 5) for i, k in enumerate(fold.symbols) if k[0] == "x"}
steps = []
for _ in range(60):
    y = fold.times(x)
    x, old = {k: y["y" + k[1:]] for k in x}, x
    steps.append(x["x1"] - old["x1"])
assert abs(steps[-1]) > 1e-6 and abs(steps[-1] / steps[-2] - 1) < 1e-3, steps
"#;
    let scratch = Scratch::new();
    let range = "--set *.alpha?=alpha --set alpha=2..7 --steps 3 --format python --condition";
    for (name, extra) in [
        ("orbit.py", "--format python".into()),
        ("symbolic.py", "--format sympy".into()),
        ("kink.py", format!("{range} 1")),
        ("fold.py", format!("{range} 2")),
    ] {
        scratch.file(
            name,
            symtime(&[&RING[..], &extra.split(' ').collect::<Vec<_>>()].concat()).success(),
        );
    }
    Outcome::of(python().arg(scratch.file("check.py", SCRIPT))).success();
}
