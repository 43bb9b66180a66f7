//! Reads stimuli from tables: a row for each change, or a column for each input.

use super::{Recorder, warn_of_missing};
use crate::syntax::parse_quantity;
use symtime_core::{
    Circuit, Dimension, Driver, Error, EventList, ListedEvent, NetId, Result, Source, Span,
};

const FORM: &str =
    "a table's header is time,net,edge or time,net,value, or time and the inputs' names";
/// The header stands within so many rows.
const TITLE_ROWS: usize = 50;
/// In ps. SPICE writes its times in seconds, with no unit.
const LEAST_LIKELY_END: f64 = 0.01;

struct Row {
    fields: Vec<String>,
    span: Span,
}

impl Row {
    /// A spreadsheet's `#N/A` is no comment.
    fn is_blank(&self) -> bool {
        let filled = self.fields.iter().filter(|field| !field.is_empty()).count();
        filled == 0
            || self.field(0).starts_with("# ")
            || filled == 1 && self.field(0).starts_with('#')
    }

    fn field(&self, column: usize) -> &str {
        self.fields.get(column).map_or("", String::as_str)
    }
}

/// The rows that are neither empty nor comments.
fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(text.as_bytes());
    let row = move |record: csv::StringRecord| {
        let from = record.position().map_or(0, |position| position.byte() as usize);
        let line = text.get(from..).unwrap_or("").trim_start_matches('\n');
        let start = text.len() - line.len();
        let fields = record.iter().map(|field| field.trim().trim_matches('"').to_owned()).collect();
        Row { fields, span: Span::new(start, start + line.find('\n').unwrap_or(line.len())) }
    };
    reader.into_records().flatten().map(row).filter(|row| !row.is_blank())
}

/// If this heads the column of times, the unit that it names, as in `time (ns)` or `time_ns`.
fn time_unit(heading: &str) -> Option<String> {
    let heading = heading.to_lowercase();
    let unit = heading.strip_prefix("time").or(heading.strip_prefix('t'))?;
    let bare = unit.trim_matches([' ', '_', '(', ')', '[', ']', '/']);
    let is_unit = bare != unit
        && parse_quantity(&format!("1{bare}"), Dimension::Time).is_ok()
        && bare.starts_with(char::is_alphabetic);
    (unit.is_empty() || is_unit).then(|| bare.into())
}

struct Table<'s> {
    source: &'s Source,
    circuit: &'s Circuit,
    header: Row,
    rows: Vec<Row>,
    /// Of each row, in ps.
    times: Vec<f64>,
    time_column: usize,
}

/// `None` if the text is no table.
pub(super) fn read(
    source: &Source,
    circuit: &Circuit,
    warnings: &mut Vec<String>,
) -> Result<Option<EventList>> {
    let find_header = |delimiter: u8| {
        rows(&source.text, delimiter).take(TITLE_ROWS).enumerate().find_map(|(place, row)| {
            let (column, unit) = row
                .fields
                .iter()
                .enumerate()
                .find_map(|(column, field)| Some((column, time_unit(field)?)))?;
            (row.fields.iter().filter(|field| !field.is_empty()).count() > 1)
                .then_some((delimiter, place, row, column, unit))
        })
    };
    let Some((delimiter, place, header, time_column, mut unit)) =
        b",;\t|".iter().copied().find_map(find_header)
    else {
        let is_named_so = source.name.to_lowercase().trim_end_matches(".gz").ends_with(".csv")
            && !source.text.contains('@');
        return if is_named_so {
            Err(source.error(0..0, "this table has no header with a column `time`").help(FORM))
        } else {
            Ok(None)
        };
    };
    let mut rows: Vec<Row> = rows(&source.text, delimiter)
        .skip(place + 1)
        .filter(|row| row.fields != header.fields)
        .collect();
    // A row of units may follow the header.
    if let Some(below) =
        rows.first().and_then(|row| time_unit(&format!("t {}", row.field(time_column))))
    {
        unit = below;
        rows.remove(0);
    }
    let mut titles = self::rows(&source.text, delimiter).take(place);
    let has_unit_column =
        header.fields.iter().any(|it| ["unit", "units"].contains(&&*it.to_lowercase()));
    let is_unit = |word: &str| ["fs", "ns", "us", "µs", "ms", "seconds"].contains(&word);
    let names_unit = |row: &Row| {
        row.fields.iter().any(|field| field.split(|c: char| !c.is_alphanumeric()).any(is_unit))
    };
    let is_bare = rows.iter().any(|row| !row.field(time_column).ends_with(char::is_alphabetic));
    if unit.is_empty()
        && is_bare
        && (has_unit_column && rows.iter().any(names_unit) || titles.any(|row| names_unit(&row)))
    {
        return Err(source
            .error(header.span, "this table names a unit, but not at its times")
            .help("put it in the header, as in time (ns), or after each number"));
    }
    let mut table = Table { source, circuit, header, rows, times: Vec::new(), time_column };
    table.read_times(delimiter, &unit)?;
    let end = table.times.iter().copied().fold(0.0, f64::max);
    if unit.is_empty() && end > 0.0 && end < LEAST_LIKELY_END {
        return Err(table.fault(
            &table.header,
            format!("these times end at {end:e} ps, so they may be in seconds"),
            "name the unit in the header, as in time (s) or time (ps)",
        ));
    }
    let column = |names: &[&str]| {
        table
            .header
            .fields
            .iter()
            .position(|field| names.iter().any(|name| name.eq_ignore_ascii_case(field)))
    };
    match (
        column(&["net", "signal", "input", "name"]),
        column(&["edge"]),
        column(&["value", "level"]),
    ) {
        (Some(nets), Some(edges), _) => table.changes(nets, edges, true),
        (Some(nets), None, Some(values)) => table.changes(nets, values, false),
        _ => table.columns(warnings),
    }
    .map(Some)
}

impl Table<'_> {
    fn fault(&self, row: &Row, message: impl Into<String>, help: &str) -> Error {
        self.source.error(row.span, message).help(help)
    }

    fn read_times(&mut self, delimiter: u8, unit: &str) -> Result<()> {
        let texts = || self.rows.iter().map(|row| (row, row.field(self.time_column)));
        // Where this mark is always followed by three digits, it may just as well group thousands.
        let doubtful = if delimiter == b';' { '.' } else { ',' };
        let could_group = |text: &str| {
            text.split_once(doubtful).is_some_and(|(high, low)| {
                (1..=3).contains(&high.len())
                    && !high.starts_with('0')
                    && low.len() == 3
                    && low.bytes().all(|byte| byte.is_ascii_digit())
            })
        };
        let is_decimal = texts().any(|(_, text)| text.contains(doubtful) && !could_group(text));
        for (row, text) in texts() {
            if could_group(text) && !is_decimal {
                return Err(self.fault(row, format!("`{text}` could have decimals or thousands"), "write times without thousands marks; use decimal points with commas between fields, and decimal commas with semicolons"));
            } else if row
                .fields
                .iter()
                .skip(self.header.fields.len())
                .any(|field| !field.is_empty())
            {
                return Err(self.fault(
                    row,
                    "this row has more fields than the header",
                    "with decimal commas, separate the fields by semicolons",
                ));
            }
            let own_unit = if text.ends_with(char::is_alphabetic) { "" } else { unit };
            let time =
                parse_quantity(&format!("{}{own_unit}", text.replace(',', ".")), Dimension::Time);
            self.times.push(time.map_err(|_| {
                self.fault(
                    row,
                    format!("`{text}` is no time"),
                    "write it like 12.5 or 0.04ns, without thousands marks",
                )
            })?);
        }
        Ok(())
    }

    /// The net of this name if it is an input. A table of results has the others too.
    fn input(&self, row: &Row, name: &str) -> Result<Option<NetId>> {
        let name = name
            .strip_prefix('\'')
            .filter(|_| self.circuit.find_net(name).is_none())
            .unwrap_or(name);
        let mut alike = self
            .circuit
            .inputs()
            .iter()
            .filter(|&&net| self.circuit.net_name(net).eq_ignore_ascii_case(name));
        if self.circuit.find_net(name).is_none()
            && let (Some(&only), None) = (alike.next(), alike.next())
        {
            return Ok(Some(only));
        }
        let net = self
            .circuit
            .require_net(name)
            .map_err(|error| self.source.locate(error.at(row.span)))?;
        Ok((self.circuit.driver(net) == Driver::Input).then_some(net))
    }

    fn level(&self, row: &Row, column: usize) -> Result<Option<bool>> {
        match row.field(column).to_ascii_lowercase().replace(',', ".").trim_start_matches('\'') {
            "+" | "rise" | "rising" | "r" | "high" | "h" | "true" => Ok(Some(true)),
            "-" | "fall" | "falling" | "f" | "low" | "l" | "false" => Ok(Some(false)),
            "" | "x" | "z" => Ok(None),
            other => match other.parse::<f64>() {
                Ok(value) if value == 0.0 || value == 1.0 => Ok(Some(value == 1.0)),
                _ => Err(self.fault(
                    row,
                    format!("`{}` is no level or edge", row.field(column)),
                    "write 0 or 1, or rise or fall",
                )),
            },
        }
    }

    fn changes(&self, nets: usize, levels: usize, are_edges: bool) -> Result<EventList> {
        let (mut recorder, mut latest) =
            (Recorder::new(self.circuit), vec![None; self.circuit.net_count()]);
        for (row, &time) in self.rows.iter().zip(&self.times) {
            let Some(net) = self.input(row, row.field(nets))? else { continue };
            match (self.level(row, levels)?, latest[net.index()].replace(time)) {
                (_, Some(earlier)) if time < earlier => {
                    return Err(self.fault(
                        row,
                        "time goes backwards here",
                        "sort the rows by time",
                    ));
                }
                (Some(rising), _) if are_edges => {
                    recorder.edges.push(Some(ListedEvent::timed(net, rising, time, row.span)))
                }
                (None, _) if are_edges || row.field(levels).is_empty() => {
                    return Err(self.fault(
                        row,
                        "this row has no edge or level",
                        "write rise or fall, or 0 or 1",
                    ));
                }
                (Some(level), None) if time == 0.0 => recorder.start(net, level),
                (Some(level), _) => recorder.set(net, level, time, row.span),
                (None, _) => {}
            }
        }
        Ok(recorder.finish())
    }

    fn columns(&self, warnings: &mut Vec<String>) -> Result<EventList> {
        let (mut inputs, mut unknown) = (Vec::<(usize, NetId)>::new(), None);
        for (column, name) in self
            .header
            .fields
            .iter()
            .enumerate()
            .filter(|(column, name)| *column != self.time_column && !name.is_empty())
        {
            match self.input(&self.header, name) {
                Ok(net) => inputs.extend(net.map(|net| (column, net))),
                Err(error) => unknown = unknown.or(Some((name, error))),
            }
        }
        match unknown {
            Some((_, error)) if inputs.len() < self.circuit.inputs().len() => return Err(error),
            Some((name, _)) => warnings.push(format!(
                "the column `{name}` of {} is no net, and is left out",
                self.source.name
            )),
            None => {}
        }
        inputs.sort_by_key(|input| input.1);
        if inputs.is_empty() || inputs.windows(2).any(|pair| pair[0].1 == pair[1].1) {
            return Err(self.fault(&self.header, "this header names no input, or one twice", FORM));
        }
        let mut recorder = Recorder::new(self.circuit);
        for (place, (row, &time)) in self.rows.iter().zip(&self.times).enumerate() {
            if place > 0 && time < self.times[place - 1] {
                return Err(self.fault(row, "time goes backwards here", "sort the rows by time"));
            }
            for &(column, net) in &inputs {
                match self.level(row, column)? {
                    Some(level) if place == 0 => recorder.start(net, level),
                    Some(level) => recorder.set(net, level, time, row.span),
                    None => {}
                }
            }
        }
        warn_of_missing(
            &self.source.name,
            self.circuit,
            inputs.iter().map(|input| input.1),
            warnings,
        );
        Ok(recorder.finish())
    }
}
