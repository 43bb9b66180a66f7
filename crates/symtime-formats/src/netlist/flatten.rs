//! Chooses the top module and expands its hierarchy. Names inside an instance `u` start with `u/`.

use super::{
    CellType, Direction, MAX_INSTANCES, MAX_WIRES, Module, Named, Opaque, Options, Port, Sources,
    Wire,
};
use crate::library::{Library, known};
use rustc_hash::{FxHashMap, FxHashSet};
use symtime_core::{Error, Result, Span};

const MAX_DEPTH: usize = 200;
/// Of all names after flattening.
const MAX_NAME_BYTES: usize = 4 << 30;

/// What an instance of a type becomes.
#[derive(Clone)]
enum Target {
    /// A type of the flat module.
    Leaf(u32),
    /// A module, with the port and the width of each connection.
    Module(usize, Vec<(usize, usize)>),
}

#[derive(Clone, Copy, Default)]
struct Size {
    instances: usize,
    wires: usize,
    name_bytes: usize,
    depth: usize,
}

struct Hierarchy<'a> {
    modules: &'a [Module],
    numbers: FxHashMap<&'a str, usize>,
    sources: &'a Sources,
    library: &'a Library,
    options: &'a Options,
    /// For each module that is used, the target of each of its types.
    targets: Vec<Vec<Target>>,
    sizes: Vec<Option<Size>>,
    path: Vec<usize>,
    flat: Module,
    first_delay: Option<Span>,
    warnings: &'a mut Vec<String>,
}

pub(super) fn flatten(
    mut modules: Vec<Module>,
    sources: &Sources,
    library: &Library,
    options: &Options,
    warnings: &mut Vec<String>,
) -> Result<Module> {
    let mut numbers: FxHashMap<&str, usize> = FxHashMap::default();
    for (number, module) in modules.iter().enumerate() {
        let earlier = numbers.entry(&module.name).or_insert(number);
        let other = &modules[*earlier];
        if other.is_empty() && other.fault.is_none() {
            *earlier = number;
        } else if other.span != module.span && !module.is_empty() {
            return Err(sources
                .error(module.span, format!("the module `{}` is defined twice", module.name))
                .help(format!("the other is at {}; keep one", sources.place(other.span))));
        }
    }
    let top = choose_top(&modules, &numbers, library, options)?;
    let (targets, sizes) = (vec![Vec::new(); modules.len()], vec![None; modules.len()]);
    let mut hierarchy = Hierarchy {
        modules: &modules,
        numbers,
        sources,
        library,
        options,
        targets,
        sizes,
        path: Vec::new(),
        flat: Module::default(),
        first_delay: None,
        warnings,
    };
    hierarchy.survey(top, modules[top].span)?;
    let Hierarchy { targets, flat: leaves, first_delay, .. } = hierarchy;
    warnings.extend(first_delay.map(|span| format!("{}: `#` delays are not read, since the model gives the delays; to make a gate slower, use --set GATE.dmin=TIME", sources.place(span))));
    let mut flat = std::mem::take(&mut modules[top]);
    (flat.types, flat.type_numbers) = (leaves.types, leaves.type_numbers);
    expand(&mut flat, top, &modules, &targets);
    Ok(flat)
}

fn choose_top(
    modules: &[Module],
    numbers: &FxHashMap<&str, usize>,
    library: &Library,
    options: &Options,
) -> Result<usize> {
    let names = |numbers: &[usize]| {
        numbers.iter().take(12).map(|&number| &*modules[number].name).collect::<Vec<_>>().join(", ")
    };
    let mut all: Vec<usize> = numbers.values().copied().collect();
    all.sort_unstable();
    if let Some(top) = &options.top {
        return numbers.get(top.as_str()).copied().ok_or_else(|| {
            Error::new(format!("there is no module `{top}`")).suggest(
                top,
                modules.iter().map(|module| &module.name),
                &format!("the modules are {}", names(&all)),
            )
        });
    }
    let types = modules.iter().flat_map(|module| &module.types);
    let used: FxHashSet<&str> = types
        .filter_map(
            |cell| if let CellType::Named(named) = cell { Some(&*named.name) } else { None },
        )
        .collect();
    let tests: [&dyn Fn(&Module) -> bool; 4] = [
        &|module| !used.contains(&*module.name),
        &|module| !module.is_empty() || module.fault.is_some(),
        &|module| !library.describes(&module.name),
        &|module| module.is_marked_top,
    ];
    // If every module is used, one of them is recursive, and the survey says which.
    let is_circular = !all.iter().any(|&number| tests[0](&modules[number]));
    for test in tests {
        if all.iter().any(|&number| test(&modules[number])) {
            all.retain(|&number| test(&modules[number]));
        }
    }
    match all[..] {
        [] => Err(Error::new("the netlist has no module").help(
            "a netlist is structural Verilog, BLIF or .bench; check that this is the right file",
        )),
        [top, ..] if is_circular || all.len() == 1 => Ok(top),
        _ => Err(Error::new(format!("the netlist has the top modules {}", names(&all)))
            .help("choose one of them with --top")),
    }
}

impl Hierarchy<'_> {
    /// Resolves a module's types and measures it, before anything is copied. [`MAX_DEPTH`] bounds the recursion.
    fn survey(&mut self, number: usize, used_at: Span) -> Result<Size> {
        let (module, sources) = (&self.modules[number], self.sources);
        if let Some(size) = self.sizes[number] {
            return Ok(size);
        } else if let Some(fault) = &module.fault {
            return Err(fault.clone());
        } else if self.path.contains(&number) {
            return Err(sources
                .error(used_at, format!("the module `{}` contains itself", module.name))
                .help("a netlist cannot be recursive; remove this instance"));
        }
        let too_deep = || {
            sources
                .error(used_at, format!("modules nest more than {MAX_DEPTH} deep"))
                .help("flatten the design first")
        };
        if self.path.len() >= MAX_DEPTH {
            return Err(too_deep());
        }
        self.path.push(number);
        self.warnings.extend(module.warnings.iter().cloned());
        self.first_delay = self.first_delay.or(module.first_delay);
        let name_bytes = module.wire_names.iter().map(|name| name.len()).sum();
        let mut size = Size {
            instances: module.instances.len(),
            wires: module.wire_names.len() + module.connected.len(),
            name_bytes,
            depth: 0,
        };
        let mut targets: Vec<Option<Target>> = vec![None; module.types.len()];
        for instance in &module.instances {
            let target = match &mut targets[instance.cell_type as usize] {
                Some(target) => target,
                unknown => unknown.insert(
                    self.target(&module.types[instance.cell_type as usize], instance.span)?,
                ),
            };
            if let Target::Module(child, _) = *target {
                let inner = self.survey(child, instance.span)?;
                let prefix = instance
                    .name
                    .as_ref()
                    .map_or(self.modules[child].name.len(), |name| name.len())
                    + 1;
                size.instances += inner.instances;
                size.wires += inner.wires;
                size.name_bytes = size
                    .name_bytes
                    .saturating_add(inner.name_bytes + prefix * (inner.wires + inner.instances));
                size.depth = size.depth.max(inner.depth + 1);
            }
            if size.instances > MAX_INSTANCES
                || size.wires > MAX_WIRES
                || size.name_bytes > MAX_NAME_BYTES
            {
                let message = format!(
                    "flattened, `{}` has more than {MAX_INSTANCES} instances, {MAX_WIRES} wires and connections, or 4 GiB of names",
                    module.name
                );
                return Err(sources
                    .error(instance.span, message)
                    .help("analyse a part of it with --top, or leave parts out with --cut"));
            }
        }
        if size.depth > MAX_DEPTH {
            return Err(too_deep());
        }
        self.path.pop();
        self.targets[number] =
            targets.into_iter().map(|target| target.unwrap_or(Target::Leaf(0))).collect();
        self.sizes[number] = Some(size);
        Ok(size)
    }

    fn target(&mut self, cell_type: &CellType, span: Span) -> Result<Target> {
        let found = if let CellType::Named(named) = cell_type {
            self.numbers.get(&*named.name).map(|&number| (named, number))
        } else {
            None
        };
        let Some((named, number)) = found else {
            return Ok(Target::Leaf(self.flat.add_type(cell_type.clone())));
        };
        let module = &self.modules[number];
        let pins: Vec<String> = module.ports.iter().map(|port| port.name.clone()).collect();
        let is_cell = self.options.cuts(&named.name)
            || self.library.describes(&named.name)
            || known::is_arbiter(&named.name) && module.is_empty();
        let is_opaque = match &module.fault {
            Some(fault) if !is_cell && known::shape(&named.name, &pins).is_none() => {
                return Err(fault.clone());
            }
            Some(_) if !is_cell => {
                let warning = format!(
                    "{}: the body of `{}` is no netlist and is not read; it is taken for the usual cell of that name. If it is another, describe it with --lib",
                    self.sources.place(module.span),
                    named.name
                );
                self.warnings.extend((!self.warnings.contains(&warning)).then_some(warning));
                true
            }
            _ => is_cell || module.is_empty(),
        };
        let ports = match ports_of(named, &module.ports) {
            Err(_) if is_cell && module.ports.is_empty() => {
                return Ok(Target::Leaf(self.flat.add_type(cell_type.clone())));
            }
            ports => ports.map_err(|error| self.sources.locate(span, error))?,
        };
        if is_opaque {
            let mut leaf = named.clone();
            leaf.module = Some(if is_cell { Opaque::Other } else { Opaque::Empty });
            for (connection, &(port, _)) in leaf.connections.iter_mut().zip(&ports) {
                (connection.pin, connection.direction) =
                    (Some(pins[port].clone()), Some(module.ports[port].direction));
            }
            return Ok(Target::Leaf(self.flat.add_type(CellType::Named(leaf))));
        }
        if named.has_parameters && module.uses_parameters {
            return Err(self
                .sources
                .error(span, format!("this overrides the parameters of `{}`", named.name))
                .help(super::SYNTHESISE));
        }
        // A bare number has 32 bits, and is meant to fit.
        if let Some(&(port, width)) = ports
            .iter()
            .find(|&&(port, width)| ![0, 32, module.ports[port].wires.len()].contains(&width))
        {
            let (place, port) = (self.sources.place(span), &module.ports[port]);
            self.warnings.push(format!(
                "{place}: the port `{}` has {} bits and gets {width}; the low bits are connected",
                port.name,
                port.wires.len()
            ));
        }
        Ok(Target::Module(number, ports))
    }
}

/// The port and the width of each connection.
fn ports_of(named: &Named, ports: &[Port]) -> Result<Vec<(usize, usize)>> {
    let numbers: FxHashMap<&str, usize> =
        ports.iter().enumerate().rev().map(|(number, port)| (&*port.name, number)).collect();
    let (mut seen, mut found) = (vec![false; ports.len()], Vec::new());
    for (place, connection) in named.connections.iter().enumerate() {
        let port = match &connection.pin {
            Some(pin) => *numbers.get(&**pin).ok_or_else(|| {
                Error::new(format!("`{}` has no port `{pin}`", named.name)).suggest(
                    pin,
                    ports.iter().map(|port| &port.name),
                    "connect only the ports that the module lists",
                )
            })?,
            None if place < ports.len() => place,
            None => {
                return Err(Error::new(format!("`{}` has only {} ports", named.name, ports.len()))
                    .help("remove the other connections"));
            }
        };
        if std::mem::replace(&mut seen[port], true) {
            return Err(Error::new(format!("the port `{}` is connected twice", ports[port].name))
                .help("connect each port once"));
        }
        found.push((port, connection.width));
    }
    Ok(found)
}

/// Replaces the instances of modules in `flat` by their contents, outer ones first, so that nets take outer names.
fn expand(flat: &mut Module, top: usize, modules: &[Module], targets: &[Vec<Target>]) {
    let mut pending = std::collections::VecDeque::new();
    let mut instances = std::mem::take(&mut flat.instances);
    instances.retain_mut(|instance| match &targets[top][instance.cell_type as usize] {
        Target::Leaf(cell_type) => {
            instance.cell_type = *cell_type;
            true
        }
        Target::Module(number, ports) => {
            let name = instance.name.take().map_or_else(
                || format!("{}_{}", modules[*number].name, pending.len()),
                String::from,
            );
            pending.push_back((name, *number, ports, flat.wires(instance).to_vec()));
            false
        }
    });
    flat.instances = instances;
    while let Some((path, number, ports, outer)) = pending.pop_front() {
        let (module, offset) = (&modules[number], flat.wire_names.len() as u32);
        let moved = |wire: Wire| Wire(wire.0 + offset);
        flat.wire_names
            .extend(module.wire_names.iter().map(|name| [&path, "/", name].concat().into()));
        flat.is_declared.extend(&module.is_declared);
        flat.constants
            .extend(module.constants.iter().map(|&(wire, value, span)| (moved(wire), value, span)));
        flat.initial.extend(module.initial.iter().map(|&(wire, value)| (moved(wire), value)));
        flat.joined.extend(module.joined.iter().map(|&(a, b)| (moved(a), moved(b))));
        let mut outer = &outer[..];
        for &(port, width) in ports {
            let (port, given) = (&module.ports[port], outer.split_off(..width).unwrap_or(&[]));
            flat.joined.extend(
                given.iter().zip(&port.wires).map(|(outer, &inner)| (outer.0, moved(inner))),
            );
            if let (Some(&(_, span)), Direction::Input) = (given.first(), port.direction) {
                flat.constants
                    .extend(port.wires.iter().skip(width).map(|&wire| (moved(wire), false, span)));
            }
        }
        let mut children = 0;
        for instance in &module.instances {
            let wires = module.wires(instance).iter().map(|&(wire, span)| (moved(wire), span));
            let name = instance.name.as_ref().map(|name| [&path, "/", name].concat());
            match &targets[number][instance.cell_type as usize] {
                Target::Leaf(cell_type) => {
                    flat.add_instance(name.map(Box::from), *cell_type, wires, instance.span)
                }
                Target::Module(child, ports) => {
                    let name = name
                        .unwrap_or_else(|| format!("{path}/{}_{children}", modules[*child].name));
                    pending.push_back((name, *child, ports, wires.collect()));
                    children += 1;
                }
            }
        }
    }
}
