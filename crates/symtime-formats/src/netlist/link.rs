//! Turns a netlist and a library into a circuit.

use super::{CellType, Instance, Netlist, Wire};
use crate::library::{Entry, Library, known};
use rustc_hash::FxHashSet;
use symtime_core::{
    Cell, CellId, Circuit, CircuitBuilder, Error, Function, Kind, NetId, Result, Source, Span,
    parameter,
};

pub struct Linked {
    pub circuit: Circuit,
    /// Where each gate is written.
    pub gate_spans: Vec<Span>,
    /// The flip-flops that were cut, by the name of their output.
    pub cut: Vec<String>,
    /// What a user should know of how the files were read.
    pub warnings: Vec<String>,
}

/// How the wires of a cell type's instances meet its cell.
struct Binding {
    cell: CellId,
    output: usize,
    inputs: Vec<usize>,
    loads: Vec<f64>,
}

struct Linker<'a> {
    netlist: &'a Netlist,
    source: &'a Source,
    builder: CircuitBuilder,
    nets: Vec<NetId>,
    /// For each net, where its driver is written.
    drivers: Vec<Option<Span>>,
    warnings: Vec<String>,
}

pub fn link(netlist: &Netlist, source: &Source, library: &Library) -> Result<Linked> {
    let builder = CircuitBuilder::new(netlist.name.clone());
    let mut linker = Linker {
        netlist,
        source,
        builder,
        nets: Vec::new(),
        drivers: Vec::new(),
        warnings: Vec::new(),
    };
    linker.make_nets();
    for &(wire, span) in &netlist.inputs {
        let net = linker.drive(wire, span)?;
        linker.builder.make_input(net);
    }
    for &(wire, value, span) in &netlist.constants {
        let net = linker.drive(wire, span)?;
        linker.builder.make_constant(net, value);
    }
    let mut outputs = netlist.outputs.clone();
    let mut bindings: Vec<Option<Binding>> = netlist.types.iter().map(|_| None).collect();
    let (mut gate_spans, mut cut, mut reads, mut loads) =
        (Vec::new(), Vec::new(), Vec::new(), vec![0.0; linker.drivers.len()]);
    let mut gate_names = FxHashSet::default();
    for instance in &netlist.instances {
        if netlist.types[instance.cell_type] == CellType::FlipFlop {
            let net = linker.drive(instance.wires[0].0, instance.wires[0].1)?;
            linker.builder.make_input(net);
            outputs.push(instance.wires[1]);
            cut.push(linker.name(instance.wires[0].0).to_owned());
            continue;
        }
        let binding = match &mut bindings[instance.cell_type] {
            Some(binding) => binding,
            unbound => unbound.insert(
                linker
                    .bind(instance, library)
                    .map_err(|error| source.locate(error.at(instance.span)))?,
            ),
        };
        let (output_wire, output_span) = instance.wires[binding.output];
        let output = linker.drive(output_wire, output_span)?;
        let name = instance.name.as_deref().unwrap_or(linker.name(output_wire));
        if !gate_names.insert(name) {
            return Err(source
                .error(instance.span, format!("two gates are named `{name}`"))
                .help("rename one, since parameters are named after their gate"));
        }
        let pins: Vec<NetId> =
            binding.inputs.iter().map(|&place| linker.net(instance.wires[place].0)).collect();
        pins.iter().zip(&binding.loads).for_each(|(net, load)| loads[net.index()] += load);
        reads.extend(binding.inputs.iter().map(|&place| instance.wires[place]));
        let own_name = (instance.name.is_some() || !netlist.joined.is_empty()).then(|| name.into());
        linker.builder.add_gate(own_name, binding.cell, &pins, output);
        gate_spans.push(instance.span);
    }
    linker.ground_floating_pins();
    for &(wire, span) in reads.iter().chain(&outputs) {
        linker.require_driver(wire, span)?;
    }
    let mut seen = FxHashSet::default();
    for (wire, _) in outputs.into_iter().filter(|(wire, _)| seen.insert(*wire)) {
        linker.builder.add_output(linker.name(wire), linker.net(wire));
    }
    let mut circuit = linker.builder.finish();
    if circuit.gate_count() == 0 && circuit.inputs().is_empty() {
        return Err(source
            .error(0..0, "this netlist has no inputs and no gates")
            .help("check that this is the right file"));
    }
    for gate in circuit.gates() {
        let load = loads[circuit.output(gate).index()];
        circuit.parameters_mut(gate)[parameter::LOAD] += load;
    }
    Ok(Linked { circuit, gate_spans, cut, warnings: linker.warnings })
}

impl<'a> Linker<'a> {
    fn name(&self, wire: Wire) -> &'a str {
        &self.netlist.wire_names[wire.0 as usize]
    }

    fn net(&self, wire: Wire) -> NetId {
        self.nets[wire.0 as usize]
    }

    /// Makes one net of joined wires, named after an input, else an output, else the first.
    fn make_nets(&mut self) {
        let netlist = self.netlist;
        let mut parents: Vec<usize> = (0..netlist.wire_names.len()).collect();
        fn root(parents: &mut [usize], mut wire: usize) -> usize {
            while parents[wire] != wire {
                parents[wire] = parents[parents[wire]];
                wire = parents[wire];
            }
            wire
        }
        for (a, b) in &netlist.joined {
            let (a, b) = (root(&mut parents, a.0 as usize), root(&mut parents, b.0 as usize));
            parents[a] = b;
        }
        let ports = netlist.inputs.iter().chain(&netlist.outputs).map(|(wire, _)| wire.0 as usize);
        let mut made: Vec<Option<(NetId, usize)>> = vec![None; parents.len()];
        for wire in ports.chain(0..parents.len()) {
            made[root(&mut parents, wire)]
                .get_or_insert_with(|| (self.builder.add_net(&*netlist.wire_names[wire]), wire));
        }
        for wire in 0..parents.len() {
            let Some((net, namesake)) = made[root(&mut parents, wire)] else { continue };
            self.nets.push(net);
            if namesake != wire {
                self.builder.add_alias(&*netlist.wire_names[wire], net);
            }
        }
        self.drivers = vec![None; made.iter().flatten().count()];
    }

    fn drive(&mut self, wire: Wire, span: Span) -> Result<NetId> {
        let net = self.net(wire);
        match self.drivers[net.index()].replace(span) {
            None => Ok(net),
            Some(other) => {
                Err(self.source.error(span, format!("`{}` has two drivers", self.name(wire))).help(
                    format!("the other is at {}; give each its own net", self.source.place(other)),
                ))
            }
        }
    }

    /// Real layouts have dummy cells with a pin on a declared wire that goes nowhere.
    fn ground_floating_pins(&mut self) {
        let netlist = self.netlist;
        let declared: FxHashSet<Wire> = netlist.declared.iter().copied().collect();
        let cells = netlist
            .instances
            .iter()
            .filter(|instance| matches!(netlist.types[instance.cell_type], CellType::Named { .. }));
        let mut floating = Vec::new();
        for &(wire, span) in cells.flat_map(|instance| &instance.wires) {
            let net = self.net(wire);
            if self.drivers[net.index()].is_none()
                && declared.contains(&wire)
                && known::supply_value(self.name(wire)).is_none()
            {
                self.drivers[net.index()] = Some(span);
                floating.push((wire, span));
            }
        }
        if let Some(&(wire, span)) = floating.first() {
            let (place, name, others) =
                (self.source.place(span), self.name(wire), floating.len() - 1);
            self.warnings.push(format!("{place}: nothing drives `{name}` or {others} other declared wires on cell pins; they are taken as constant 0"));
        }
    }

    fn require_driver(&mut self, wire: Wire, span: Span) -> Result<()> {
        let (net, name) = (self.net(wire), self.name(wire));
        if self.drivers[net.index()].is_some() {
            return Ok(());
        }
        let Some(value) = known::supply_value(name) else {
            let driven = (0..self.nets.len())
                .filter(|&wire| self.drivers[self.nets[wire].index()].is_some());
            let error = self.source.error(span, format!("nothing drives `{name}`"));
            return Err(error.suggest(
                name,
                driven.map(|wire| &self.netlist.wire_names[wire]),
                "declare it as an input, or connect a gate or a constant to it",
            ));
        };
        self.drivers[net.index()] = Some(span);
        self.builder.make_constant(net, value);
        self.warnings
            .push(format!("nothing drives `{name}`; it is taken as constant {}", u8::from(value)));
        Ok(())
    }

    fn bind(&mut self, instance: &Instance, library: &Library) -> Result<Binding> {
        let by_position = || (0, (1..instance.wires.len()).collect::<Vec<usize>>());
        let ((output, inputs), (cell, loads)) = match &self.netlist.types[instance.cell_type] {
            CellType::Primitive { name, function } => {
                (by_position(), make_cell(library, name, function.clone(), None)?)
            }
            CellType::Named { name, pins: None } => {
                let entry = library.entry(name);
                let arity = instance.wires.len().saturating_sub(1);
                let pins = entry
                    .and_then(|entry| entry.pins.clone())
                    .unwrap_or_else(|| (0..arity).map(|pin| format!("I{pin}")).collect());
                let function = function_of(library, name, &pins)?;
                if function.arity() != arity {
                    return Err(Error::new(format!(
                        "`{name}` has {} inputs, not {arity}",
                        function.arity()
                    ))
                    .help("list the output first, then every input"));
                }
                let names = entry
                    .filter(|entry| entry.pins.is_some())
                    .map(|entry| (pins.as_slice(), entry.output.as_deref().unwrap_or("Y")));
                (by_position(), make_cell(library, name, function, names)?)
            }
            CellType::Named { name, pins: Some(connected) } => {
                let (output, inputs) = places(library.entry(name), name, connected)?;
                let pins: Vec<String> =
                    inputs.iter().map(|&place| connected[place].clone()).collect();
                let function = function_of(library, name, &pins)?;
                (
                    (output, inputs),
                    make_cell(library, name, function, Some((&pins, &connected[output])))?,
                )
            }
            CellType::FlipFlop => return Err(Error::new("a flip-flop is no gate")),
        };
        Ok(Binding { cell: self.builder.add_cell(cell), output, inputs, loads })
    }
}

/// Where the output and each input stand among the connected pins.
fn places(entry: Option<&Entry>, cell: &str, connected: &[String]) -> Result<(usize, Vec<usize>)> {
    let describe =
        format!("describe it in a --lib file: [cell.{cell}] with pins, output and function");
    let listed = entry.and_then(|entry| entry.pins.as_ref());
    let is_output = |pin: &String| match entry.and_then(|entry| entry.output.as_ref()) {
        Some(output) => pin == output,
        None => known::is_output_pin(pin) && !listed.is_some_and(|pins| pins.contains(pin)),
    };
    let output = connected.iter().position(is_output).ok_or_else(|| {
        Error::new(format!("no output pin of `{cell}` is known and connected")).help(describe)
    })?;
    let mut others: Vec<usize> = (0..connected.len())
        .filter(|&place| place != output && !known::is_power_pin(&connected[place]))
        .collect();
    others.sort_by_key(|&place| &connected[place]);
    if let Some(pair) = others.windows(2).find(|pair| connected[pair[0]] == connected[pair[1]]) {
        return Err(Error::new(format!("the pin `{}` is connected twice", connected[pair[0]]))
            .help("connect each pin once"));
    }
    let Some(listed) = listed else { return Ok((output, others)) };
    let pins_help = || format!("the input pins of `{cell}` are {}", listed.join(", "));
    if let Some(&stray) = others.iter().find(|&&place| !listed.contains(&connected[place])) {
        return Err(
            Error::new(format!("`{cell}` has no pin `{}`", connected[stray])).help(pins_help())
        );
    }
    let place = |pin: &String| {
        connected.iter().position(|other| other == pin).ok_or_else(|| {
            Error::new(format!("the pin `{pin}` is not connected")).help(pins_help())
        })
    };
    Ok((output, listed.iter().map(place).collect::<Result<_>>()?))
}

fn function_of(library: &Library, cell: &str, pins: &[String]) -> Result<Function> {
    let stated = library
        .entry(cell)
        .and_then(|entry| entry.function.clone().or_else(|| entry.kind.function()));
    stated.filter(|function| function.arity() == pins.len()).or_else(|| known::function(cell, pins)).ok_or_else(|| {
        let advice = format!("check that all its pins are connected, or describe it in a --lib file: [cell.{cell}] with pins, output and function");
        Error::new(format!("there is no cell `{cell}` with {} inputs", pins.len())).suggest(cell, library.names().filter(|name| *name != cell), &advice)
    })
}

fn make_cell(
    library: &Library,
    name: &str,
    function: Function,
    names: Option<(&[String], &str)>,
) -> Result<(Cell, Vec<f64>)> {
    let entry = library.entry(name).unwrap_or_else(|| library.generic(Kind::of(&function)));
    if !entry.fits(&function) {
        return Err(Error::new(format!(
            "the entry `{}` of {} is a {}, which `{name}` is not",
            entry.name,
            entry.origin,
            entry.kind.name()
        ))
        .help("give the entry the kind that fits, or kind = \"logic\""));
    }
    Ok(entry.instantiate(name, function, names))
}
