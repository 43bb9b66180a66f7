//! A derivation as a list of named steps, and its rendering in each formula format.

mod c;
mod json;
mod latex;
mod name;
mod python;
mod spell;
mod text;

pub use latex::escape as escape_latex;
pub use name::Name;
pub use spell::{Dialect, Speller, short_number};

use crate::{Graph, Id, Node};
use compact_str::CompactString;
use std::io::{self, Write};

/// A free symbol of a sheet.
#[derive(Clone, Debug)]
pub struct Variable {
    pub node: Id,
    pub name: Name,
    pub default: Option<f64>,
}

/// The inequality `earlier < later`, or `≤` if it is not strict.
#[derive(Clone, Debug)]
pub struct Condition {
    pub earlier: Id,
    pub later: Id,
    pub strict: bool,
    pub meaning: String,
}

#[derive(Clone, Debug)]
pub enum Item {
    /// Starts a part of the page.
    Section(&'static str),
    /// Starts a group of steps. On a page, their symbols lose the prefix `scope`.
    Heading { text: Box<str>, scope: CompactString },
    /// Names a node. Later items refer to the node by its first name.
    Define(Name, Id),
    /// Another form of the step before it. Only pages show it.
    Restate(Id),
    /// Code checks a guard where it stands; pages collect the guards at their end.
    Guard(Box<Condition>),
}

/// Formulas ready to print: each item refers only to variables and to earlier items.
#[derive(Clone, Debug)]
pub struct Sheet<'g> {
    pub graph: &'g Graph,
    pub title: String,
    pub remarks: Vec<String>,
    pub variables: Vec<Variable>,
    pub items: Vec<Item>,
    /// What code calls its results, such as `times`.
    pub results_name: &'static str,
    /// The results by key. Each is a variable or a defined node.
    pub results: Vec<(String, Id)>,
    /// The title of the list of guards on a page.
    pub guards_title: &'static str,
    /// Whether each definition is written out in the variables alone.
    pub expanded: bool,
}

/// Operators in one step beyond which [`Sheet::define_in_steps`] splits it.
const STEP_SIZE: u32 = 16;

impl<'g> Sheet<'g> {
    pub fn new(graph: &'g Graph, title: impl Into<String>) -> Self {
        Sheet {
            graph,
            title: title.into(),
            remarks: Vec::new(),
            variables: Vec::new(),
            items: Vec::new(),
            results_name: "times",
            results: Vec::new(),
            guards_title: "Guards: the formulas hold while",
            expanded: false,
        }
    }

    pub fn guards(&self) -> impl Iterator<Item = &Condition> {
        self.items.iter().filter_map(|item| match item {
            Item::Guard(condition) => Some(&**condition),
            _ => None,
        })
    }

    /// Defines `name`, after naming its shared or long parts `letter1`, `letter2`, and so on.
    pub fn define_in_steps(&mut self, name: Name, root: Id, letter: &'static str) {
        self.define_with_parts(name, root, letter, |_| None);
    }

    /// Like [`Sheet::define_in_steps`], but each part for which `known` has a name is a step of that name.
    pub fn define_with_parts(
        &mut self,
        name: Name,
        root: Id,
        letter: &'static str,
        known: impl Fn(Id) -> Option<Name>,
    ) {
        let mut named = vec![false; self.graph.len()];
        let mut count = 0;
        for item in &self.items {
            if let Item::Define(name, id) = item {
                named[id.index()] = true;
                count += u32::from(matches!(name, Name::Step(other, _) if *other == letter));
            }
        }
        let mut uses = vec![0u32; self.graph.len()];
        uses[root.index()] = 1;
        for id in self.graph.ids().rev() {
            if uses[id.index()] > 0 && !named[id.index()] {
                self.graph.node(id).operands().for_each(|x| uses[x.index()] += 1);
            }
        }
        let mut sizes = vec![0u32; self.graph.len()];
        for id in self.graph.ids().filter(|id| uses[id.index()] > 0 && !named[id.index()]) {
            let node = self.graph.node(id);
            let size =
                u32::from(!node.is_leaf()) + node.operands().map(|x| sizes[x.index()]).sum::<u32>();
            if let Some(name) = known(id).filter(|_| id != root && !node.is_leaf()) {
                self.items.push(Item::Define(name, id));
            } else if id != root && (size >= STEP_SIZE || (size > 2 && uses[id.index()] > 1)) {
                count += 1;
                self.items.push(Item::Define(Name::Step(letter, count), id));
            } else {
                sizes[id.index()] = size;
            }
        }
        self.items.push(Item::Define(name, root));
    }

    /// Lists the variables that the items and results use, as `describe` names them by number.
    pub fn collect_variables(&mut self, describe: impl Fn(u32) -> (Name, Option<f64>)) {
        let roots = self.items.iter().flat_map(|item| match item {
            Item::Define(_, id) | Item::Restate(id) => [Some(*id), None],
            Item::Guard(guard) => [Some(guard.earlier), Some(guard.later)],
            Item::Section(_) | Item::Heading { .. } => [None, None],
        });
        let used = self.graph.reachable(roots.flatten().chain(self.results.iter().map(|r| r.1)));
        let mut numbered: Vec<(u32, Id)> = Vec::new();
        for id in self.graph.ids().filter(|id| used[id.index()]) {
            if let Node::Variable(number) = self.graph.node(id) {
                numbered.push((number, id));
            }
        }
        numbered.sort_unstable();
        self.variables = numbered
            .into_iter()
            .map(|(number, node)| {
                let (name, default) = describe(number);
                Variable { node, name, default }
            })
            .collect();
    }

    pub fn write(&self, dialect: Dialect, out: &mut dyn Write) -> io::Result<()> {
        match dialect {
            Dialect::Text => text::write(self, out),
            Dialect::Latex => latex::write(self, out),
            Dialect::Python => python::write_plain(self, out),
            Dialect::Sympy | Dialect::Sage => python::write_symbolic(self, dialect, out),
            Dialect::C => c::write(self, out),
        }
    }

    /// The fields of the sheet's JSON form. Expressions are in Python syntax.
    pub fn json(&self) -> serde_json::Map<String, serde_json::Value> {
        json::fields(self)
    }
}

/// Text as one line that cannot end, continue or escape a comment.
fn comment(text: &str) -> String {
    let unsafe_in_comment = |c: char| c.is_control() || matches!(c, '\\' | '\u{2028}' | '\u{2029}');
    text.replace(unsafe_in_comment, " ").replace("??", "? ?")
}
