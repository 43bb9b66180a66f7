//! A sheet as a Python module: plain numbers, SymPy or Sage.

use super::{Dialect, Item, Sheet, Speller, comment};
use rustc_hash::{FxHashMap, FxHashSet};
use std::io::{self, Write};

/// A string literal. JSON's escapes all mean the same in Python.
fn quote(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

fn write_header(
    sheet: &Sheet<'_>,
    usage: &str,
    prelude: &str,
    out: &mut dyn Write,
) -> io::Result<()> {
    // Users' text stays off the first two lines, where a comment can declare an encoding.
    writeln!(out, "\"\"\"Written by symtime. Units: ps, fF, kOhm.\n\n{usage}\n\"\"\"\n")?;
    for line in std::iter::once(&sheet.title).chain(&sheet.remarks) {
        writeln!(out, "# {}", comment(line))?;
    }
    writeln!(out, "\n{prelude}\ndefaults = {{")?;
    for variable in &sheet.variables {
        if let Some(value) = variable.default {
            writeln!(out, "    {}: {value:?},", quote(&variable.name.to_string()))?;
        }
    }
    writeln!(out, "}}")
}

fn boolean(value: bool) -> &'static str {
    if value { "True" } else { "False" }
}

pub(super) fn write_plain(sheet: &Sheet<'_>, out: &mut dyn Write) -> io::Result<()> {
    let function = sheet.results_name;
    let usage =
        format!("{function}(values) evaluates the formulas; `values` overrides `defaults`.");
    write_header(sheet, &usage, include_str!("prelude/plain.py.in"), out)?;
    writeln!(out, "symbols = [")?;
    for variable in &sheet.variables {
        writeln!(out, "    {},", quote(&variable.name.to_string()))?;
    }
    writeln!(out, "]\n\n\ndef {function}(values=None):\n    _values = _complete(values)")?;
    let mut speller = Speller::new(sheet, Dialect::Python);
    for variable in &sheet.variables {
        let key = quote(&variable.name.to_string());
        writeln!(out, "    {} = _values[{key}]", speller.spell(variable.node))?;
    }
    for item in &sheet.items {
        match item {
            Item::Heading { text, .. } => writeln!(out, "    # {}", comment(text))?,
            Item::Define(name, id) => {
                let (left, right) = speller.define(name, *id);
                writeln!(out, "    {left} = {right}")?;
            }
            Item::Guard(guard) => {
                let (earlier, later) = (speller.spell(guard.earlier), speller.spell(guard.later));
                let (strict, meaning) = (boolean(guard.strict), quote(&guard.meaning));
                writeln!(out, "    _require({earlier}, {later}, {strict}, {meaning})")?;
            }
            Item::Section(_) | Item::Restate(_) => {}
        }
    }
    writeln!(out, "    return {{")?;
    for (key, id) in &sheet.results {
        writeln!(out, "        {}: {},", quote(key), speller.spell(*id))?;
    }
    writeln!(out, "    }}")
}

pub(super) fn write_symbolic(
    sheet: &Sheet<'_>,
    dialect: Dialect,
    out: &mut dyn Write,
) -> io::Result<()> {
    let prelude = match dialect {
        Dialect::Sage => include_str!("prelude/sage.py.in"),
        _ => include_str!("prelude/sympy.py.in"),
    };
    let usage = format!(
        "steps: (symbol, expression) pairs in dependency order. {}: key -> symbol.\n\
         symbols: name -> free symbol. defaults: name -> number. guards: (inequality, meaning) pairs.",
        sheet.results_name
    );
    write_header(sheet, &usage, prelude, out)?;
    writeln!(out, "symbols = {{}}\nsteps = []\nguards = []\n")?;
    let mut speller = Speller::new(sheet, dialect);
    let mut free_names = FxHashSet::default();
    for variable in &sheet.variables {
        let (name, id) = (quote(&variable.name.to_string()), speller.spell(variable.node));
        writeln!(out, "{id} = symbols[{name}] = _new({name}, \"{id}\")")?;
        free_names.insert(variable.name.to_string());
    }
    let mut defined = FxHashMap::default();
    for item in &sheet.items {
        match item {
            Item::Heading { text, .. } => writeln!(out, "\n# {}", comment(text))?,
            Item::Define(name, node) => {
                let (id, right) = speller.define(name, *node);
                // SymPy tells symbols apart by name alone.
                let prime = if free_names.contains(&id) { "'" } else { "" };
                writeln!(out, "{id} = _new(\"{id}{prime}\", \"{id}\")")?;
                writeln!(out, "steps.append(({id}, _lift({right})))")?;
                defined.entry(*node).or_insert(id);
            }
            Item::Guard(guard) => {
                let (earlier, later) = (speller.spell(guard.earlier), speller.spell(guard.later));
                let (strict, meaning) = (boolean(guard.strict), quote(&guard.meaning));
                writeln!(out, "guards.append((_relate({earlier}, {later}, {strict}), {meaning}))")?;
            }
            Item::Section(_) | Item::Restate(_) => {}
        }
    }
    writeln!(out, "\n{} = {{", sheet.results_name)?;
    for (key, node) in &sheet.results {
        let symbol = defined.get(node).cloned().unwrap_or_else(|| speller.spell(*node));
        writeln!(out, "    {}: {symbol},", quote(key))?;
    }
    writeln!(out, "}}")
}
