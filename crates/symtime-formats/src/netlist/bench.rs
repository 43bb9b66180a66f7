//! The ISCAS `.bench` format.

use super::{CellType, Netlist, Wire, primitive};
use crate::syntax::Scanner;
use symtime_core::{Function, Result, Source, Span};

const FORM: &str = "a line is INPUT(a), OUTPUT(y) or y = NOR(a, b)";

fn is_name_part(c: char) -> bool {
    !c.is_whitespace() && !"(),=#".contains(c)
}

fn skip_blank(scanner: &mut Scanner<'_>) {
    while scanner.eat_token("#") {
        scanner.take_while(|c| c != '\n' && c != '\r');
    }
}

pub(super) fn is_likely(text: &str) -> bool {
    let first = text.lines().map(str::trim).find(|line| !line.is_empty()).unwrap_or("");
    let word = first.split(|c| !is_name_part(c)).next().unwrap_or("");
    first.starts_with('#')
        || (!first.starts_with(['/', '`', '('])
            && first[word.len()..].trim_start().starts_with(['(', '=']))
}

pub(super) fn read(source: &Source) -> Result<Netlist> {
    let stem = std::path::Path::new(&source.name).file_stem().unwrap_or_default();
    let mut netlist = Netlist { name: stem.to_string_lossy().into_owned(), ..Netlist::default() };
    let mut scanner = Scanner::new(source);
    loop {
        skip_blank(&mut scanner);
        if scanner.is_done() {
            return Ok(netlist);
        }
        let (first, span) = name(&mut scanner)?;
        if scanner.eat_token("=") {
            let output = (netlist.wire(first), span);
            gate(&mut scanner, &mut netlist, output)?;
        } else if first.eq_ignore_ascii_case("input") {
            let wires = arguments(&mut scanner, &mut netlist)?;
            netlist.inputs.extend(wires);
        } else if first.eq_ignore_ascii_case("output") {
            let wires = arguments(&mut scanner, &mut netlist)?;
            netlist.outputs.extend(wires);
        } else {
            return Err(scanner.expected("`=`").help(FORM));
        }
    }
}

fn name<'s>(scanner: &mut Scanner<'s>) -> Result<(&'s str, Span)> {
    skip_blank(scanner);
    let start = scanner.position;
    match scanner.take_while(is_name_part) {
        "" => Err(scanner.expected("a name").help(FORM)),
        name => Ok((name, scanner.span_from(start))),
    }
}

fn arguments(scanner: &mut Scanner<'_>, netlist: &mut Netlist) -> Result<Vec<(Wire, Span)>> {
    if !scanner.eat_token("(") {
        return Err(scanner.expected("`(`").help(FORM));
    }
    let mut wires = Vec::new();
    loop {
        let (name, span) = name(scanner)?;
        wires.push((netlist.wire(name), span));
        let end = scanner.clone();
        if scanner.eat_token(")") {
            return Ok(wires);
        }
        if !scanner.eat(",") {
            return Err(end.expected("`,` or `)`").help(FORM));
        }
    }
}

fn gate(scanner: &mut Scanner<'_>, netlist: &mut Netlist, output: (Wire, Span)) -> Result<()> {
    let (name, span) = name(scanner)?;
    let mut wires = arguments(scanner, netlist)?;
    let of = |function: Function| CellType::Primitive { name: name.to_ascii_uppercase(), function };
    let cell_type = match (name.to_ascii_lowercase().as_str(), wires.len()) {
        ("dff", 1) => Some(CellType::FlipFlop),
        ("c", arity @ 2..) => Some(of(Function::muller(arity))),
        ("buff", arity) => primitive("buf", arity).map(of),
        (other, arity) => primitive(other, arity).map(of),
    };
    wires.insert(0, output);
    let cell_type = cell_type.unwrap_or_else(|| CellType::Named { name: name.into(), pins: None });
    netlist.add_instance(None, cell_type, wires, span);
    Ok(())
}
