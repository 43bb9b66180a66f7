//! A sheet as one C99 source file.

use super::{Dialect, Item, Sheet, Speller, comment};
use std::io::{self, Write};

/// A string literal in plain ASCII, with no trigraph.
fn quote(text: &str) -> String {
    let escape = |byte: u8| match byte {
        b'"' | b'\\' | b'?' => format!("\\{}", char::from(byte)),
        b' '..=b'~' => char::from(byte).to_string(),
        _ => format!("\\{byte:03o}"),
    };
    format!("\"{}\"", text.bytes().map(escape).collect::<String>())
}

fn write_strings(
    name: &str,
    strings: impl Iterator<Item = String>,
    out: &mut dyn Write,
) -> io::Result<()> {
    writeln!(out, "const char *const symtime_{name}[] = {{")?;
    for string in strings {
        writeln!(out, "    {},", quote(&string))?;
    }
    writeln!(out, "    NULL,\n}};")
}

pub(super) fn write(sheet: &Sheet<'_>, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "// Written by symtime. Units: ps, fF, kOhm.")?;
    for line in std::iter::once(&sheet.title).chain(&sheet.remarks) {
        writeln!(out, "// {}", comment(line))?;
    }
    writeln!(out, "\n{}", include_str!("prelude/c.c.in"))?;
    let (symbols, results) = (sheet.variables.len(), sheet.results.len());
    writeln!(out, "enum {{ SYMTIME_SYMBOLS = {symbols}, SYMTIME_RESULTS = {results} }};")?;
    write_strings("symbols", sheet.variables.iter().map(|v| v.name.to_string()), out)?;
    write_strings("results", sheet.results.iter().map(|(key, _)| key.clone()), out)?;
    write_strings("guards", sheet.guards().map(|guard| guard.meaning.clone()), out)?;
    let mut speller = Speller::new(sheet, Dialect::C);
    writeln!(out, "const double symtime_defaults[] = {{")?;
    for variable in &sheet.variables {
        writeln!(
            out,
            "    {},",
            variable.default.map_or("NAN".into(), |value| format!("{value:?}"))
        )?;
    }
    writeln!(out, "    NAN,\n}};\n")?;
    writeln!(
        out,
        "// Reads values as symtime_symbols lists them, and fills results as symtime_results does."
    )?;
    writeln!(
        out,
        "// Returns 0, or n if symtime_guards[n - 1] is the first guard that the values break."
    )?;
    writeln!(out, "int symtime_{}(const double *values, double *results) {{", sheet.results_name)?;
    writeln!(out, "    (void)values, (void)results;")?;
    for (index, variable) in sheet.variables.iter().enumerate() {
        writeln!(out, "    const double {} = values[{index}];", speller.spell(variable.node))?;
    }
    let mut guards = 0;
    for item in &sheet.items {
        match item {
            Item::Heading { text, .. } => writeln!(out, "    // {}", comment(text))?,
            Item::Define(name, id) => {
                let (left, right) = speller.define(name, *id);
                writeln!(out, "    const double {left} = {right};")?;
            }
            Item::Guard(guard) => {
                guards += 1;
                let (earlier, later) = (speller.spell(guard.earlier), speller.spell(guard.later));
                let strict = u8::from(guard.strict);
                writeln!(
                    out,
                    "    if (!symtime_holds({earlier}, {later}, {strict})) return {guards};"
                )?;
            }
            Item::Section(_) | Item::Restate(_) => {}
        }
    }
    for (index, (_, id)) in sheet.results.iter().enumerate() {
        writeln!(out, "    results[{index}] = {};", speller.spell(*id))?;
    }
    writeln!(out, "    return 0;\n}}")
}
