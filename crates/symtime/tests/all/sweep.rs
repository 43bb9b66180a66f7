//! Sweeps, against one simulation or order check for each row, and against their own rows.

use crate::support::{NOR, Scratch, assert_close, design, example, json, random, symtime};
use symtime::{Answer, Budget, Format, Input, Setup, Study, SweepOptions, SweepRow, Verdict};

fn options(of: &str, samples: u64) -> SweepOptions {
    let mut options = SweepOptions::default();
    (options.of, options.samples) = (of.into(), Some(samples));
    options
}

fn rows(study: &Study, options: &SweepOptions) -> (Vec<String>, Vec<SweepRow>) {
    let (stream, mut rows) = (study.sweep_rows(options, &Budget::default()).unwrap(), Vec::new());
    stream.for_each(|row| rows.push(row.clone())).unwrap();
    (stream.symbols(), rows)
}

fn fixed(setup: &Setup, names: &[String], row: &SweepRow) -> Setup {
    let settings = names.iter().zip(&row.inputs).map(|(name, value)| format!("{name}={value}"));
    settings.fold(setup.clone(), Setup::with_set)
}

fn last(study: &Study, nets: &[&str]) -> Option<f64> {
    let transitions = study.eval().unwrap().transitions();
    transitions.iter().filter(|it| nets.contains(&&*it.net)).map(|it| it.time).reduce(f64::max)
}

/// Which transition each gate feels when, and every cause, as far as `eval` shows them.
fn causes(study: &Study) -> Vec<(String, Option<String>)> {
    let mut causes: Vec<_> =
        study.eval().unwrap().transitions().into_iter().map(|it| (it.event, it.cause)).collect();
    causes.sort();
    causes
}

#[test]
fn every_row_has_the_bits_that_simulation_gives() {
    let (mut kept, mut changed) = (0, 0);
    for seed in 0..40 {
        let mut rng = random::rng(seed);
        let design = design(&random::netlist(&mut rng, 3, 8, random::ALL_GATES));
        let setup = Setup::stimulus(random::stimulus(&random::edges(&mut rng, 3, 8, 10.0)));
        let setup = setup.with_set("*.C=±15%").with_set("g1.dmin=2*k").with_set("k=normal(1, 0.1)");
        let study = design.study(&setup).unwrap();
        let (names, rows) = rows(&study, &options("last(g3, g7)", 70));
        for row in &rows {
            let point = design.study(&fixed(&setup, &names, row)).unwrap();
            assert_eq!(row.value, last(&point, &["g3", "g7"]), "seed {seed}");
            assert!(row.has_changed || causes(&point) == causes(&study), "seed {seed}");
            *(if row.has_changed { &mut changed } else { &mut kept }) += 1;
        }
    }
    assert!(kept > 300 && changed > 300, "{kept} {changed}");
}

#[test]
fn with_an_order_a_row_has_changed_exactly_if_check_says_so() {
    let (mut kept, mut broken) = (0, 0);
    for seed in 0..60 {
        let mut rng = random::rng(seed);
        let design = design(&random::netlist(&mut rng, 3, 5, random::ALL_GATES));
        let stimulus = random::stimulus(&random::edges(&mut rng, 3, 5, 8.0));
        let run = design.study(&Setup::stimulus(stimulus)).unwrap().eval().unwrap().transitions();
        let word = |it: &symtime::Transition| match (&it.cause, seed % 3) {
            (None, _) => format!("{}@{} ", it.event, it.time),
            (Some(cause), 0) => format!("{}<{cause} ", it.event),
            _ => format!("{} ", it.event),
        };
        let order: String = run.iter().map(word).collect();
        let setup = Setup::order(order + if seed % 2 == 0 { "." } else { "" }).with_set("*.C=±20%");
        let latest = &run[run.len() - 1];
        let study = design.study(&setup).unwrap();
        let (names, rows) = rows(&study, &options(&format!("last({})", latest.net), 30));
        for row in &rows {
            let point = design.study(&fixed(&setup, &names, row)).unwrap();
            assert_eq!(
                row.has_changed,
                point.check().unwrap().verdict() == Verdict::No,
                "seed {seed}"
            );
            assert!(row.has_changed || row.value == last(&point, &[&latest.net]), "seed {seed}");
            *(if row.has_changed { &mut broken } else { &mut kept }) += 1;
        }
    }
    assert!(kept > 200 && broken > 200, "{kept} {broken}");
}

#[test]
fn a_ring_is_swept_up_to_its_limit() {
    let ring = design("OUTPUT(a)\na = NOT(c)\nb = NOT(a)\nc = NOT(b)\n");
    for (until, max_events) in [(Some(150.0), None), (None, Some(20))] {
        let mut setup = Setup::stimulus("").with_init("a=0 b=1 c=0").with_set("*.C=±20%");
        (setup.until, setup.max_events) = (until, max_events);
        let (names, rows) = rows(&ring.study(&setup).unwrap(), &options("last(a)", 100));
        for row in &rows {
            assert_eq!(row.value, last(&ring.study(&fixed(&setup, &names, row)).unwrap(), &["a"]));
        }
    }
}

fn pulse() -> (Study, SweepOptions) {
    let setup = Setup::stimulus("a+@0..10 a-@5..60").with_set("o.C=normal(5%)");
    let mut options = options("t(o+) - t1", 3000);
    options.conditions.push("t(o+) - t1 <= 14".into());
    (design(NOR).study(&setup).unwrap(), options)
}

#[test]
fn the_statistics_are_those_of_the_rows() {
    let (study, options) = pulse();
    let (sweep, (_, rows)) =
        (study.sweep(&options, &Budget::default()).unwrap(), rows(&study, &options));
    let (statistics, count) = (sweep.statistics(), |test: fn(&&SweepRow) -> bool| {
        rows.iter().filter(test).count() as u64
    });
    let mut values: Vec<f64> = rows.iter().filter_map(|row| row.value).collect();
    values.sort_by(f64::total_cmp);
    let (size, discarded) = (values.len() as f64, count(|row| row.inputs[1] < row.inputs[0]));
    let mean = values.iter().sum::<f64>() / size;
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (size - 1.0);
    assert_close(statistics.mean.unwrap(), mean, 1e-11);
    assert_close(statistics.deviation.unwrap(), variance.sqrt(), 1e-11);
    assert_close(sweep.quantile(100.0 / (size - 1.0)).unwrap(), values[100], 1e-12);
    let (min, max) = (statistics.min.unwrap(), statistics.max.unwrap());
    assert_eq!((min.value, Some(&max.value)), (values[0], values.last()));
    assert_eq!(rows[max.sample as usize].inputs[2], max.at[2].1);
    assert!(discarded > 0 && statistics.discarded == discarded && statistics.without_value > 0);
    assert_eq!(statistics.without_value, count(|row| row.value.is_none()) - discarded);
    assert_eq!(statistics.changed, statistics.without_value);
    let passed = count(|row| row.value.is_some_and(|value| value <= 14.0));
    assert_eq!(statistics.passed_share, Some(passed as f64 / (3000 - discarded) as f64));
    assert!(passed > 0 && passed < values.len() as u64);
    assert_eq!(sweep.histogram(7).iter().sum::<u64>(), values.len() as u64);
}

#[test]
fn samples_follow_their_distributions_and_are_independent() {
    let setup =
        Setup::stimulus("a+@10..22").with_set("o.C=normal(6, 0.5)").with_set("o.R=normal(1, 0.1)");
    let study = design(NOR).study(&setup).unwrap();
    let product = "(o.C - 6)*(o.R - 1)*20";
    for (of, mean, deviation, upper) in
        [("t0", 16.0, 12f64.sqrt(), 21.7), ("o.C", 6.0, 0.5, 6.98), (product, 0.0, 1.0, 2.182)]
    {
        let sweep = study.sweep(&options(of, 200_000), &Budget::default()).unwrap();
        assert_close(sweep.statistics().mean.unwrap(), mean, 0.01 * deviation);
        assert_close(sweep.statistics().deviation.unwrap(), deviation, 0.01 * deviation);
        assert_close(sweep.quantile(0.975).unwrap(), upper, 0.04 * deviation);
    }
}

#[test]
fn threads_and_shards_change_nothing() {
    let (study, mut options) = pulse();
    for samples in [2, 1000, 100_000] {
        options.samples = Some(samples);
        let run = |options: &SweepOptions, jobs: usize| {
            let budget = Budget::default().jobs(jobs);
            let rows = study.sweep_rows(options, &budget).unwrap().render(Format::Csv).unwrap();
            (rows, study.sweep(options, &budget).unwrap().render(Format::Json).unwrap())
        };
        let whole = run(&options, 1);
        assert!(whole == run(&options, 3));
        let (rows, summaries): (String, Vec<String>) = (1..=3)
            .map(|part| {
                let mut options = options.clone();
                options.shard = Some((part, 3));
                run(&options, 2)
            })
            .unzip();
        let parts: Vec<Input> =
            summaries.iter().rev().map(|text| Input::text("part", text)).collect();
        assert!(
            whole
                == (
                    rows,
                    study.merge_sweeps(&options, &parts).unwrap().render(Format::Json).unwrap()
                )
        );

        let refusal = |options: &SweepOptions, parts: &[Input]| {
            study.merge_sweeps(options, parts).err().unwrap().to_string()
        };
        assert!(refusal(&options, &parts[1..]).contains("no shard has the samples"));
        assert!(refusal(&options, &[&parts[..], &parts[..1]].concat()).contains("in common"));
        assert!(
            refusal(&options, &[Input::text("part", &summaries[2][..200])])
                .contains("no shard of this sweep")
        );
        options.seed += 1;
        assert!(refusal(&options, &parts).contains("differ"));
    }
}

#[test]
fn a_tie_that_leaves_its_range_discards_the_sample() {
    let setup = Setup::stimulus("a+@0").with_set("o.C=1+j-k").with_set("j=0..4").with_set("k=0..4");
    let mut options = options("t(o-)", 1);
    (options.samples, options.steps) = (None, Some(5));
    let sweep = design(NOR).study(&setup).unwrap().sweep(&options, &Budget::default()).unwrap();
    assert_eq!((sweep.statistics().discarded, sweep.statistics().changed), (10, 0));
}

#[test]
fn a_spent_budget_leaves_the_first_rows_and_says_so() {
    let study = design(&example("c17_nor.v")).study(&Setup::stimulus("a1+@0..9")).unwrap();
    let budget = Budget::default();
    let ender = budget.clone();
    let sweep = study
        .sweep(&options("t(o4+)", 1 << 39), &budget.on_progress(move |_| ender.cancel()))
        .unwrap();
    let first =
        study.sweep(&options("t(o4+)", sweep.statistics().samples), &Budget::default()).unwrap();
    assert!(sweep.verdict() == Verdict::Undecided && json(&sweep)["complete"] == false);
    assert_eq!(sweep.statistics(), first.statistics());
}

#[test]
fn the_program_writes_grids_and_refuses_bad_sweeps() {
    let sweep = |arguments: &[&str]| {
        symtime(&[&["sweep", "examples/c17_nor.v", "--of", "t0 + o1.C"], arguments].concat())
    };
    let grid =
        sweep(&["--stimulus", "a1+@0..1", "--set", "o1.C=4..6", "--steps", "2", "--format", "csv"]);
    assert_eq!(grid.success(), "t0,o1.C,value\n0,4,4\n0,6,6\n1,4,5\n1,6,7\n");
    let scratch = Scratch::new();
    let file = scratch.file("kept.csv", "old");
    for (arguments, reason) in [
        (&["--stimulus", "a1+@0"][..], "no symbol has a range"),
        (&["--stimulus", "a1?@0..4"], "is open"),
        (&["--order", "a1+ o1-", "--set", "o1.C=4..6"], "t0 has no value"),
        (&["--stimulus", "a1+@0..4", "--samples", "0"], "at least one"),
        (&["--stimulus", "a1+@0..4", "--samples", "5", "--steps", "5"], "both"),
        (&["--stimulus", "a1+@0..4", "--shard", "0/2"], "no such shard"),
        (&["--stimulus", "a1+@0", "--set", "*.*=±1%", "--steps", "9"], "more than 1e12"),
    ] {
        let outcome = sweep(&[arguments, &["--format", "csv", "-o", &file]].concat());
        assert!(outcome.status == 2 && outcome.stderr.contains(reason), "{outcome:?}");
    }
    assert_eq!(std::fs::read_to_string(file).unwrap(), "old");
}
