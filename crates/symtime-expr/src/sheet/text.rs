//! A sheet as plain text.

use super::{Dialect, Item, Sheet, Speller};
use std::io::{self, Write};

/// Guards are aligned up to this width, so that one long guard does not push all meanings aside.
const GUARD_COLUMN: usize = 44;
const MEASURED_GUARDS: usize = 1000;

pub(super) fn write(sheet: &Sheet<'_>, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{}", sheet.title)?;
    for remark in &sheet.remarks {
        writeln!(out, "{remark}")?;
    }
    let mut speller = Speller::new(sheet, Dialect::Text);
    let (mut indent, mut last_width) = ("  ", 0);
    for item in &sheet.items {
        match item {
            Item::Section(title) => {
                (speller.scope, indent) = ("", "  ");
                writeln!(out, "\n{title}")?;
            }
            Item::Heading { text, scope } => {
                (speller.scope, indent) = (scope, "      ");
                writeln!(out, "  {text}")?;
            }
            Item::Define(name, id) => {
                let (left, right) = speller.define(name, *id);
                last_width = left.chars().count();
                writeln!(out, "{indent}{left} = {right}")?;
            }
            Item::Restate(id) => {
                writeln!(out, "{indent}{:last_width$} = {}", "", speller.spell(*id))?
            }
            Item::Guard(_) => {}
        }
    }
    speller.scope = "";
    let guards = || sheet.guards().map(|guard| (speller.condition(guard), &guard.meaning));
    let widths =
        guards().take(MEASURED_GUARDS).map(|(text, _)| text.chars().count().min(GUARD_COLUMN));
    if let Some(width) = widths.max() {
        writeln!(out, "\n{}", sheet.guards_title)?;
        for (text, meaning) in guards() {
            writeln!(out, "  {text:width$}   {meaning}")?;
        }
    }
    Ok(())
}
