//! Liberty files: each cell's pins, loads, functions and delay tables.

mod function;
mod tree;

use super::known;
use super::shape::{InputPin, Load, OutputPin, Shape};
use super::table::{Arc, Sense, Table};
use crate::syntax::parse_quantity;
use function::Logic;
use rustc_hash::FxHashMap;
use symtime_core::{Dimension, Error, Result, Source};
use tree::{Node, Parser, Text};

pub(super) fn is_likely(source: &Source) -> bool {
    let mut parser = Parser::new(source);
    parser.peek().is_err()
        || (parser.word().text.eq_ignore_ascii_case("library")
            && matches!(parser.peek(), Ok(Some(b'('))))
}

pub(super) fn read(source: &Source) -> Result<Vec<(String, Shape)>> {
    let mut shapes = Vec::new();
    for library in &Parser::new(source).statements(0)? {
        if !library.is("library") {
            return Err(source
                .error(library.name.range(), "this stands outside the library")
                .help("remove the `}` that closes the library early"));
        }
        let reader = Reader::new(source, library)?;
        for cell in library.all("cell") {
            shapes.push((cell.title().to_owned(), reader.cell(cell)?));
        }
    }
    Ok(shapes)
}

struct Reader<'n, 's> {
    source: &'s Source,
    library: &'n Node<'s>,
    templates: FxHashMap<&'s str, &'n Node<'s>>,
    /// The library's units in ps and fF.
    time: f64,
    capacitance: f64,
}

impl<'n, 's> Reader<'n, 's> {
    fn new(source: &'s Source, library: &'n Node<'s>) -> Result<Self> {
        let unit = |name: &str, dimension: Dimension, example: &str| {
            let Some(node) = library.child(name) else { return Ok(1000.0) };
            let text: String = node.values.iter().map(|value| value.text.trim()).collect();
            (parse_quantity(&text, dimension).ok())
                .filter(|&unit| unit > 0.0 && text.ends_with(char::is_alphabetic))
                .ok_or_else(|| {
                    source
                        .error(node.name.range(), format!("`{text}` is no unit here"))
                        .help(format!("write it like {name} {example}"))
                })
        };
        Ok(Reader {
            source,
            library,
            templates: library.all("lu_table_template").map(|node| (node.title(), node)).collect(),
            time: unit("time_unit", Dimension::Time, ": \"1ns\"")?,
            capacitance: unit("capacitive_load_unit", Dimension::Capacitance, "(1, pf)")?,
        })
    }

    fn numbers(&self, texts: &[Text<'_>], unit: f64) -> Result<Vec<f64>> {
        let mut numbers = Vec::new();
        for text in texts {
            for word in
                text.text.split([',', ' ', '\t', '\n', '\\']).filter(|word| !word.is_empty())
            {
                let number = word
                    .parse::<f64>()
                    .ok()
                    .map(|number| number * unit)
                    .filter(|number| number.abs() < 1e12);
                numbers.push(number.ok_or_else(|| {
                    self.source
                        .error(text.range(), format!("`{word}` is no number within range"))
                        .help("write numbers like 0.012, with commas between them")
                })?);
            }
        }
        Ok(numbers)
    }

    fn capacitance(&self, node: &Node<'_>, name: &str) -> Result<Option<f64>> {
        let Some(text) = node.value(name) else { return Ok(None) };
        match self.numbers(&[text], self.capacitance)?[..] {
            [value] if value >= 0.0 => Ok(Some(value)),
            _ => Err(self
                .source
                .error(text.range(), "expected one capacitance that is not negative")
                .help("write it like 0.002")),
        }
    }

    fn load(&self, pin: &Node<'_>, default: &str) -> Result<Load> {
        let (fall, rise) = (
            self.capacitance(pin, "fall_capacitance")?,
            self.capacitance(pin, "rise_capacitance")?,
        );
        let stated = self
            .capacitance(pin, "capacitance")?
            .or(fall.zip(rise).map(|(fall, rise)| (fall + rise) / 2.0));
        let mean =
            stated.or(fall).or(rise).or(self.capacitance(self.library, default)?).unwrap_or(0.0);
        Ok(Load { mean, by_edge: [fall.unwrap_or(mean), rise.unwrap_or(mean)] })
    }

    fn cell(&self, cell: &Node<'s>) -> Result<Shape> {
        let mut shape = Shape { origin: self.source.name.clone(), ..Shape::default() };
        shape.power_pins.extend(cell.all("pg_pin").map(|pin| pin.title().to_owned()));
        let mut outputs = Vec::new();
        for pin in cell.children.iter().filter(|node| node.is("pin") || node.is("bus")) {
            for name in pin.values.iter().map(|name| name.text) {
                let direction = pin.keyword("direction");
                let has_function = pin.child("function").is_some();
                if direction == "internal" {
                    continue;
                } else if direction == "output" || has_function {
                    outputs.push((name, pin));
                } else if direction != "input" && known::is_power_pin(name) {
                    shape.power_pins.push(name.into());
                    continue;
                } else {
                    shape.inputs.push(InputPin {
                        load: Some(self.load(pin, "default_input_pin_cap")?),
                        ..InputPin::new(name)
                    });
                }
                shape.order.push(name.into());
            }
        }
        let logic = Logic::new(self.source, cell, &shape.inputs, &shape.order);
        let data = logic.data_pins();
        for (name, pin) in outputs {
            let role = logic.role(name, pin)?;
            let (load, arcs) =
                (self.load(pin, "default_output_pin_cap")?, self.arcs(pin, &shape.inputs)?);
            shape.outputs.push(OutputPin { name: name.into(), role, load, arcs });
        }
        shape.inputs.iter_mut().zip(data).for_each(|(pin, is_data)| pin.is_data = is_data);
        Ok(shape)
    }

    fn arcs(&self, pin: &Node<'s>, inputs: &[InputPin]) -> Result<Vec<Arc>> {
        let mut arcs = Vec::new();
        for timing in pin.all("timing") {
            let sense = match (
                timing.keyword("timing_type").as_str(),
                timing.keyword("timing_sense").as_str(),
            ) {
                ("falling_edge", _) => Sense::Clocked(0),
                ("rising_edge", _) => Sense::Clocked(1),
                (_, "positive_unate") => Sense::Same,
                (_, "negative_unate") => Sense::Opposite,
                _ => Sense::Either,
            };
            let table = |name: &str| timing.child(name).map(|node| self.table(node)).transpose();
            let delay = [table("cell_fall")?, table("cell_rise")?];
            let delay = [
                self.or_linear(delay[0].clone(), timing, "fall")?,
                self.or_linear(delay[1].clone(), timing, "rise")?,
            ];
            let slew = [table("fall_transition")?, table("rise_transition")?];
            let related = timing.value("related_pin").map_or("", |related| related.text);
            for input in related
                .split_whitespace()
                .filter_map(|name| inputs.iter().position(|pin| pin.name == name))
            {
                arcs.push(Arc { input, sense, delay: delay.clone(), slew: slew.clone() });
            }
        }
        Ok(arcs)
    }

    /// Older libraries give an intrinsic delay and a resistance in place of a table.
    fn or_linear(
        &self,
        table: Option<Table>,
        timing: &Node<'_>,
        edge: &str,
    ) -> Result<Option<Table>> {
        if table.is_some() {
            return Ok(table);
        }
        let number = |name: String| {
            self.numbers(timing.value(&name).as_slice(), self.time)
                .map(|numbers| numbers.first().copied())
        };
        let slope = number(format!("{edge}_resistance"))?.unwrap_or(0.0);
        Ok(number(format!("intrinsic_{edge}"))?.map(|delay| Table {
            slews: vec![0.0],
            loads: vec![0.0, self.capacitance],
            values: vec![delay, delay + slope],
        }))
    }

    fn table(&self, node: &Node<'s>) -> Result<Table> {
        let fault = |message: String, help: &str| -> Error {
            self.source.error(node.name.range(), message).help(help)
        };
        let template = self.templates.get(node.title());
        if template.is_none() && node.child("index_1").is_some() {
            return Err(fault(
                format!("there is no lu_table_template `{}`", node.title()),
                "define it, since it says which axis is the load",
            ));
        }
        let mut table = Table { slews: vec![0.0], loads: vec![0.0], values: Vec::new() };
        let mut is_load_first = false;
        for (axis, template) in (1..=3).zip(template.into_iter().cycle()) {
            let (variable, index) =
                (template.keyword(&format!("variable_{axis}")), format!("index_{axis}"));
            let (points, unit) = match variable.as_str() {
                "" => continue,
                "input_net_transition" | "input_transition_time" => (&mut table.slews, self.time),
                "total_output_net_capacitance" => {
                    is_load_first = axis == 1;
                    (&mut table.loads, self.capacitance)
                }
                // Another output's load, say: that axis is read at its first point.
                _ if axis == 3 => continue,
                _ => {
                    return Err(fault(
                        format!("a delay table over `{variable}` cannot be used"),
                        "its axes must be input_net_transition and total_output_net_capacitance",
                    ));
                }
            };
            *points = self.numbers(
                node.child(&index).or(template.child(&index)).map_or(&[], |index| &index.values),
                unit,
            )?;
            if points.is_empty() || !points.is_sorted_by(|a, b| a < b) {
                return Err(fault(
                    format!("the points of {index} do not rise"),
                    "list them in rising order, each once",
                ));
            }
        }
        let values =
            self.numbers(node.child("values").map_or(&[], |values| &values.values), self.time)?;
        let (rows, columns) = (table.slews.len(), table.loads.len());
        let has_third = template.is_some_and(|template| template.child("variable_3").is_some());
        let layers = if has_third { (values.len() / (rows * columns)).max(1) } else { 1 };
        if values.len() != rows * columns * layers {
            return Err(fault(
                format!(
                    "this table has {} values, and its axes need {}",
                    values.len(),
                    rows * columns
                ),
                "give one value for each pair of points",
            ));
        }
        let place = |at: usize| if is_load_first { at % columns * rows + at / columns } else { at };
        table.values = (0..rows * columns).map(|at| values[place(at) * layers]).collect();
        Ok(table)
    }
}
