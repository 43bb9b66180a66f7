//! What a Liberty cell's outputs do: functions, flip-flops, latches and state tables.

use super::tree::{Node, Text};
use crate::library::known;
use crate::library::shape::{InputPin, Role, Shape};
use crate::syntax::{Scanner, parse_function};
use symtime_core::logic::Token::{self, And, Constant, Not, Or, Pin, State};
use symtime_core::{Result, Source};

type Program = Vec<Token>;

/// Stands for the inverted state while a function is parsed.
const INVERTED_STATE: Token = Pin(u32::MAX);
/// Stands for a name that is neither an input nor the state.
const FOREIGN: Token = Pin(u32::MAX - 1);

pub(super) struct Logic<'n, 's> {
    source: &'s Source,
    cell: &'n Node<'s>,
    inputs: Vec<String>,
    /// The `ff`, `latch` or `statetable` group.
    memory: Option<&'n Node<'s>>,
    /// What the cell's name and pins say, for outputs without a function.
    by_name: Option<Shape>,
}

fn replaced(program: &[Token], old: Token, new: &[Token]) -> Program {
    program
        .iter()
        .flat_map(|token| if *token == old { new } else { std::slice::from_ref(token) })
        .copied()
        .collect()
}

/// `then` where `condition` holds, and else `otherwise`.
fn choice(condition: &[Token], then: &[Token], otherwise: &[Token]) -> Program {
    [condition, then, &[And(2)], condition, &[Not], otherwise, &[And(2), Or(2)]].concat()
}

impl<'n, 's> Logic<'n, 's> {
    pub fn new(
        source: &'s Source,
        cell: &'n Node<'s>,
        inputs: &[InputPin],
        pins: &[String],
    ) -> Self {
        let memory = ["ff", "latch", "statetable", "ff_bank", "latch_bank"]
            .iter()
            .find_map(|name| cell.child(name));
        let inputs = inputs.iter().map(|pin| pin.name.clone()).collect();
        Logic { source, cell, inputs, memory, by_name: known::shape(cell.title(), pins) }
    }

    fn input(&self, name: &str) -> Option<Token> {
        self.inputs.iter().position(|pin| pin == name).map(|pin| Pin(pin as u32))
    }

    /// For each input, whether its value is what the cell stores.
    pub fn data_pins(&self) -> Vec<bool> {
        let stored =
            self.memory.and_then(|memory| memory.value("next_state").or(memory.value("data_in")));
        let program = stored.and_then(|text| self.parse(text, "").ok());
        let is_data = |(pin, name): (usize, &String)| {
            program.as_ref().map_or_else(
                || known::is_data_pin(name),
                |program| program.contains(&Pin(pin as u32)),
            )
        };
        self.inputs.iter().enumerate().map(is_data).collect()
    }

    /// The names of the state, and of its inverse.
    fn state_names(&self) -> (&'s str, &'s str) {
        let name = |place: usize| {
            self.memory
                .and_then(|memory| memory.values.get(place))
                .map_or("", |name| name.text.trim())
        };
        match self.memory {
            Some(memory) if memory.is("statetable") => (name(1), ""),
            _ => (name(0), name(1)),
        }
    }

    fn parse(&self, text: Text<'_>, output: &str) -> Result<Program> {
        let (state, inverse) = self.state_names();
        let joined = Source::new("", text.text.replace(['\\', '"'], " "));
        let program = parse_function(&mut Scanner::new(&joined), &mut |name| {
            Ok(match self.input(name) {
                Some(pin) => pin,
                None if name == state || (self.memory.is_none() && name == output) => State,
                None if name == inverse => INVERTED_STATE,
                None => FOREIGN,
            })
        });
        let program = program.map_err(|error| {
            self.source
                .error(text.range(), error.message())
                .help("write a function like \"!(A1 & A2 | B)\"")
        })?;
        Ok(replaced(&program, INVERTED_STATE, &[State, Not]))
    }

    pub fn role(&self, name: &str, pin: &Node<'s>) -> Result<Role> {
        if pin.child("three_state").is_some() {
            return Ok(Role::Unmodelled("has a three-state output"));
        }
        let stated =
            ["function", "state_function", "internal_node"].iter().find_map(|key| pin.value(key));
        let program = stated
            .filter(|text| !text.text.is_empty())
            .map(|text| self.parse(text, name))
            .transpose()?;
        let Some(memory) = self.memory else {
            return Ok(match program {
                Some(program) if !program.contains(&FOREIGN) && !pin.is("bus") => {
                    Role::gate(program)
                }
                _ => self
                    .role_by_name(name)
                    .unwrap_or(Role::Unmodelled("has no function of its inputs in its library")),
            });
        };
        let program =
            program.unwrap_or(vec![if name == self.state_names().0 { State } else { FOREIGN }]);
        if !program.contains(&State) && !program.contains(&FOREIGN) {
            return Ok(Role::gate(program));
        }
        let inverted = program.len() % 2 == 0 && program[1..].iter().all(|&token| token == Not);
        let is_state = program[0] == State && program[1..].iter().all(|&token| token == Not);
        let next = match memory {
            _ if !is_state => None,
            _ if memory.is("latch") => self.latch(memory)?,
            _ if memory.is("statetable") => self.state_table(memory),
            _ => None,
        };
        let next = next.filter(|next| !next.contains(&FOREIGN)).map(|next| match inverted {
            true => [replaced(&next, State, &[State, Not]), vec![Not]].concat(),
            false => next,
        });
        Ok(match next.map(Role::gate) {
            Some(Role::Gate { function, inputs }) if function.is_unate() && !inputs.is_empty() => {
                Role::Gate { function, inputs }
            }
            _ => Role::Stored { inverted },
        })
    }

    fn role_by_name(&self, output: &str) -> Option<Role> {
        let shape = self.by_name.as_ref()?;
        let mut role = shape.outputs.iter().find(|pin| pin.name == output)?.role.clone();
        if let Role::Gate { inputs, .. } = &mut role {
            for input in inputs {
                *input = self.inputs.iter().position(|pin| *pin == shape.inputs[*input].name)?;
            }
        }
        Some(role).filter(|_| self.cell.child("bus").is_none())
    }

    fn latch(&self, latch: &Node<'s>) -> Result<Option<Program>> {
        let part = |name: &str| latch.value(name).map(|text| self.parse(text, "")).transpose();
        let mut next = match (part("enable")?, part("data_in")?) {
            (Some(enable), Some(data)) => choice(&enable, &data, &[State]),
            (None, None) => vec![State],
            _ => return Ok(None),
        };
        let mut forces = [(part("preset")?, true), (part("clear")?, false)];
        if latch.keyword("clear_preset_var1") == "h" {
            forces.reverse();
        }
        for (condition, value) in forces {
            if let Some(condition) = condition {
                next = choice(&condition, &[Constant(value)], &next);
            }
        }
        Ok(Some(next))
    }

    /// The next state, if the table has one node and only levels. The first row that matches counts.
    fn state_table(&self, group: &Node<'s>) -> Option<Program> {
        let mut columns: Vec<Token> =
            group.title().split_whitespace().map(|name| self.input(name)).collect::<Option<_>>()?;
        columns.push(State);
        let text = group.value("table")?.text.replace(['\\', '"'], " ").to_ascii_uppercase();
        let (mut program, mut rows) = (Vec::new(), 0);
        for row in text.split(',').filter(|row| !row.trim().is_empty()) {
            let symbols: Vec<&str> = row
                .split(|c: char| c == ':' || c.is_whitespace())
                .filter(|symbol| !symbol.is_empty())
                .collect();
            if symbols.len() != columns.len() + 1 {
                return None;
            }
            // A row with L/H stands for two rows.
            for half in 0..1 + usize::from(row.contains('/')) {
                let level =
                    |place: usize| symbols[place].split('/').nth(half).unwrap_or(symbols[place]);
                let mut condition = vec![Constant(true)];
                for (place, &column) in columns.iter().enumerate() {
                    match level(place) {
                        "H" => condition.extend([column, And(2)]),
                        "L" => condition.extend([column, Not, And(2)]),
                        "-" => {}
                        _ => return None,
                    }
                }
                let next = match level(columns.len()) {
                    "H" => Constant(true),
                    "L" => Constant(false),
                    "N" | "X" | "-" => State,
                    _ => return None,
                };
                program.extend([&condition[..], &[next, And(2)], &condition, &[Not]].concat());
                rows += 1;
            }
        }
        program.push(State);
        program.extend([And(2), Or(2)].repeat(rows));
        Some(program)
    }
}
