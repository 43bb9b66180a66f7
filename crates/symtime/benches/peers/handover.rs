//! Hands the same work to a peer through `bench/peer.py`, and prints the table's rows.

use serde::Deserialize;
use serde_json::{Value, json};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use symtime_core::Symbol;
use symtime_expr::{Graph, Id, Node};

pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// The nodes that `roots` need, in the form of `bench/formulas.py`. The first root is the one to differentiate.
pub fn formulas_json(graph: &Graph, roots: &[Id], point: &[f64], wrt: Symbol) -> Value {
    let needed = graph.reachable(roots.iter().copied());
    let mut ids: Vec<Id> = graph.ids().filter(|id| needed[id.index()]).collect();
    ids.sort_by_key(|&id| match graph.node(id) {
        Node::Variable(_) => 0,
        Node::Constant(_) => 1,
        _ => 2,
    });
    let mut places = vec![0; graph.len()];
    let (mut values, mut constants, mut operations) = (Vec::new(), Vec::new(), Vec::new());
    for (place, id) in ids.into_iter().enumerate() {
        places[id.index()] = place;
        match graph.node(id) {
            Node::Variable(number) => values.push(point[number as usize]),
            Node::Constant(index) => constants.push(graph.number(index)),
            Node::Unary(op, x) => {
                operations.push(json!([format!("{op:?}"), places[x.index()], -1]))
            }
            Node::Binary(op, a, b) => {
                operations.push(json!([format!("{op:?}"), places[a.index()], places[b.index()]]))
            }
        }
    }
    let wrt =
        graph.find_variable(wrt.0).filter(|id| needed[id.index()]).expect("the symbol is in use");
    json!({"point": values, "constants": constants, "operations": operations, "root": places[roots[0].index()], "wrt": places[wrt.index()]})
}

#[derive(Deserialize)]
struct Timing {
    peer: String,
    seconds: f64,
    value: Option<f64>,
    #[serde(default)]
    unfinished: bool,
}

/// One piece of work, and how long symtime takes for it.
pub struct Row<'a> {
    pub work: &'a str,
    pub seconds: f64,
    /// What a peer that gives a number must get.
    pub value: f64,
}

impl Row<'_> {
    pub fn beside(&self, other: &str, seconds: f64) {
        let ratio = rounded(seconds / self.seconds);
        println!(
            "| {} | {} | {other} | {} | {ratio}× |",
            self.work,
            duration(self.seconds),
            duration(seconds)
        );
    }

    /// `note` follows the peer's name.
    pub fn beside_peer(&self, [peer, task, note]: [&str; 3], input: &Value) {
        if std::env::args().any(|argument| argument == "--alone") {
            return println!("| {} | {} | | | |", self.work, duration(self.seconds));
        }
        let folder = tempfile::tempdir().expect("a folder for the peer's input");
        let file = folder.path().join("input.json");
        std::fs::write(&file, input.to_string()).expect("room for the peer's input");
        let mut python =
            Command::new(std::env::var_os("SYMTIME_PYTHON").unwrap_or("python3".into()));
        python
            .arg(root().join("bench/peer.py"))
            .args([peer, task])
            .arg(file)
            .stderr(Stdio::inherit());
        let output = python.output().expect("Python runs");
        let timing: Timing =
            serde_json::from_slice(&output.stdout).expect("the peer runs; bench/run installs it");
        if let Some(value) = timing.value {
            assert!(
                (value / self.value - 1.0).abs() < 1e-6,
                "{peer} gets {value}, not {}",
                self.value
            );
        }
        if !timing.unfinished {
            return self.beside(&format!("{}{note}", timing.peer), timing.seconds);
        }
        let (ours, ratio) = (duration(self.seconds), rounded(timing.seconds / self.seconds));
        println!(
            "| {} | {ours} | {}{note} | unfinished after {} | over {ratio}× |",
            self.work,
            timing.peer,
            duration(timing.seconds)
        );
    }
}

fn rounded(value: f64) -> String {
    symtime_expr::sheet::short_number(value, 3)
}

fn duration(seconds: f64) -> String {
    let units = [(1.0, "s"), (1e-3, "ms"), (1e-6, "µs")];
    let (size, unit) = units.into_iter().find(|unit| seconds >= unit.0).unwrap_or((1e-9, "ns"));
    format!("{} {unit}", rounded(seconds / size))
}
