//! Reads the inputs' waveforms from a value change dump.

use super::{Recorder, warn_of_missing};
use crate::syntax::{Scanner, parse_quantity};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;
use symtime_core::{Circuit, Dimension, Driver, Error, EventList, NetId, Result, Source, Span};

const MAX_DEPTH: usize = 200;
const HEADER: [&str; 7] =
    ["$date", "$version", "$timescale", "$scope", "$var", "$comment", "$enddefinitions"];

pub(super) fn is_likely(text: &str) -> bool {
    text.split_whitespace()
        .next()
        .is_some_and(|first| HEADER.iter().any(|keyword| keyword.eq_ignore_ascii_case(first)))
}

/// For each input that a scope has, the identifier of its variable and its place from the right.
type Matches<'s> = BTreeMap<NetId, (&'s str, usize)>;

struct Reader<'s> {
    scanner: Scanner<'s>,
    /// Where the latest word starts.
    start: usize,
    /// In fs.
    timescale: Option<f64>,
    /// The inputs by every name, and those that are bits by their bus's name.
    scalars: FxHashMap<&'s str, NetId>,
    buses: FxHashMap<&'s str, Vec<(i64, NetId)>>,
    path: Vec<&'s str>,
    scopes: BTreeMap<Vec<&'s str>, Matches<'s>>,
    /// The inputs that each identifier drives.
    codes: FxHashMap<&'s str, Vec<(usize, NetId)>>,
}

pub(super) fn read(
    source: &Source,
    circuit: &Circuit,
    scope: Option<&str>,
    warnings: &mut Vec<String>,
) -> Result<EventList> {
    let scalars: FxHashMap<&str, NetId> =
        circuit.net_names().filter(|(_, net)| circuit.driver(*net) == Driver::Input).collect();
    let mut buses: FxHashMap<&str, Vec<(i64, NetId)>> = FxHashMap::default();
    for (name, &net) in &scalars {
        if let Some((bus, (index, _))) = split_range(name) {
            buses.entry(bus).or_default().push((index, net));
        }
    }
    let mut reader = Reader {
        scanner: Scanner::new(source),
        start: 0,
        timescale: None,
        scalars,
        buses,
        path: Vec::new(),
        scopes: BTreeMap::new(),
        codes: FxHashMap::default(),
    };
    reader.header()?;
    let matches = reader.choose(circuit, scope)?;
    for (&net, &(code, place)) in &matches {
        reader.codes.entry(code).or_default().push((place, net));
    }
    let mut recorder = Recorder::new(circuit);
    matches.keys().for_each(|&net| recorder.start(net, false));
    reader.changes(&mut recorder)?;
    warn_of_missing(&source.name, circuit, matches.into_keys(), warnings);
    Ok(recorder.finish())
}

/// Splits `a[7:0]` or `a[3]` into the name and its left and right index.
fn split_range(name: &str) -> Option<(&str, (i64, i64))> {
    let (bus, range) = name.strip_suffix(']')?.rsplit_once('[')?;
    let (left, right) = range.split_once(':').unwrap_or((range, range));
    Some((bus, (left.parse().ok()?, right.parse().ok()?)))
}

impl<'s> Reader<'s> {
    fn word(&mut self) -> &'s str {
        self.scanner.skip_space();
        self.start = self.scanner.position;
        self.scanner.take_while(|c| !c.is_whitespace())
    }

    fn fault(&self, message: impl Into<String>, help: &str) -> Error {
        self.scanner.error_from(self.start, message).help(help)
    }

    /// The words up to `$end`. Errors then point at the command.
    fn arguments(&mut self) -> Result<Vec<&'s str>> {
        let (start, mut words) = (self.start, Vec::new());
        loop {
            let word = self.word();
            self.start = start;
            match word {
                "" => return Err(self.fault("this has no $end", "add it, or copy the file again")),
                _ if word.eq_ignore_ascii_case("$end") => return Ok(words),
                _ => words.push(word),
            }
        }
    }

    fn header(&mut self) -> Result<()> {
        self.scopes.insert(Vec::new(), Matches::new());
        loop {
            let command = self.word().to_ascii_lowercase();
            if !command.starts_with('$') {
                return Err(self.fault(
                    "expected a declaration",
                    "a VCD's declarations end with $enddefinitions $end",
                ));
            }
            match (command.as_str(), &self.arguments()?[..]) {
                ("$enddefinitions", _) => return Ok(()),
                ("$timescale", words) => {
                    let text = words.concat();
                    let unit = parse_quantity(&text, Dimension::Time)
                        .ok()
                        .filter(|&unit| unit > 0.0 && text.ends_with(['s', 'S']));
                    self.timescale = Some(
                        unit.ok_or_else(|| {
                            self.fault("this is no timescale", "write it like $timescale 1 ps $end")
                        })? * 1000.0,
                    );
                }
                ("$scope", _) if self.path.len() >= MAX_DEPTH => {
                    return Err(self.fault(
                        format!("scopes nest more than {MAX_DEPTH} deep"),
                        "close each with $upscope",
                    ));
                }
                ("$scope", words) => {
                    self.path.push(words.get(1).map_or("", |name| name.trim_start_matches('\\')));
                    self.scopes.entry(self.path.clone()).or_default();
                }
                ("$upscope", _) => drop(self.path.pop()),
                ("$var", [kind, width, code, name @ ..])
                    if !name.is_empty() && width.parse::<u32>().is_ok() =>
                {
                    self.codes.entry(code).or_default();
                    if !["real", "realtime", "string", "event"].contains(kind) {
                        self.variable(code, &name.concat(), width.parse().unwrap_or(1));
                    }
                }
                ("$var", _) => {
                    return Err(self.fault(
                        "this variable is malformed",
                        "write it like $var wire 1 ! a $end",
                    ));
                }
                _ => {}
            }
        }
    }

    /// Matches a variable as each scope around it sees it.
    fn variable(&mut self, code: &'s str, name: &str, width: i64) {
        let mut name = name.strip_prefix('\\').unwrap_or(name).to_owned();
        for depth in (0..=self.path.len()).rev() {
            let (bus, (left, right)) = split_range(&name)
                .filter(|(_, (left, right))| left.abs_diff(*right) == (width - 1) as u64)
                .unwrap_or((&name, (width - 1, 0)));
            let scalar = self
                .scalars
                .get(&*name)
                .or_else(|| self.scalars.get(bus).filter(|_| left == 0))
                .filter(|_| width == 1)
                .map(|&net| (net, 0));
            let bits = self.buses.get(bus).into_iter().flatten().filter(|(index, _)| {
                scalar.is_none() && (left.min(right)..=left.max(right)).contains(index)
            });
            if let Some(matches) = self.scopes.get_mut(&self.path[..depth]) {
                for (net, place) in scalar
                    .into_iter()
                    .chain(bits.map(|&(index, net)| (net, index.abs_diff(right) as usize)))
                {
                    matches.entry(net).or_insert((code, place));
                }
            }
            if depth > 0 {
                name = format!("{}/{name}", self.path[depth - 1]);
            }
        }
    }

    /// The scope that is named, or else the outermost of those with the most inputs.
    fn choose(&mut self, circuit: &Circuit, wanted: Option<&str>) -> Result<Matches<'s>> {
        let file = &self.scanner.source.name;
        let names = || self.scopes.keys().map(|path| path.join("."));
        let is_wanted = |path: &Vec<&str>| {
            wanted.is_none_or(|wanted| path.join(".") == wanted || path.join("/") == wanted)
        };
        let rank = |(path, matches): &(&Vec<&str>, &Matches<'_>)| {
            (std::cmp::Reverse(matches.len()), path.len())
        };
        let candidates = || self.scopes.iter().filter(|(path, _)| is_wanted(path));
        let Some(best) = candidates().min_by_key(rank) else {
            let wanted = wanted.unwrap_or("");
            return Err(Error::new(format!("{file} has no scope `{wanted}`")).suggest(
                wanted,
                names(),
                "give its whole path, as in tb.dut",
            ));
        };
        if best.1.is_empty() {
            let example = circuit.inputs().first().map_or("", |&net| circuit.net_name(net));
            return Err(Error::new(format!(
                "no variable of {file} is named like an input, such as `{example}`"
            ))
            .help("dump the design's own ports, and check --top and --vcd-scope"));
        }
        if let Some(rival) =
            candidates().find(|other| rank(other) == rank(&best) && other.1 != best.1)
        {
            return Err(Error::new(format!(
                "the scopes {} and {} of {file} both have the inputs",
                best.0.join("."),
                rival.0.join(".")
            ))
            .help("choose one with --vcd-scope"));
        }
        Ok(best.1.clone())
    }

    fn changes(&mut self, recorder: &mut Recorder) -> Result<()> {
        // The values of the first time are initial ones, unless $dumpvars has given a known one already.
        let (mut ticks, mut is_initial, mut dumped) = (None, true, FxHashSet::default());
        let (mut time, mut is_dumping) = (0.0, false);
        loop {
            let word = self.word();
            let span = Span::new(self.start, self.scanner.position);
            let (value, code) = match word.as_bytes() {
                [] => return Ok(()),
                [b'#', ..] => {
                    let new = word[1..]
                        .parse::<f64>()
                        .ok()
                        .filter(|ticks| (0.0..f64::INFINITY).contains(ticks))
                        .ok_or_else(|| self.fault("this is no time", "write it like #100"))?;
                    if ticks.is_some_and(|old| new < old) {
                        return Err(self.fault(
                            "time goes backwards here",
                            "a VCD lists its changes in time order",
                        ));
                    }
                    is_initial &= ticks.map_or(new == 0.0 || dumped.is_empty(), |old| new == old);
                    let timescale = self.timescale.ok_or_else(|| {
                        self.fault(
                            "this VCD states no timescale",
                            "add $timescale 1 ps $end at its start",
                        )
                    })?;
                    (ticks, time) = (Some(new), new * timescale / 1000.0);
                    continue;
                }
                [b'$', ..] => {
                    match word.to_ascii_lowercase().as_str() {
                        "$dumpvars" => is_dumping = true,
                        "$end" => is_dumping = false,
                        "$dumpall" | "$dumpon" | "$dumpoff" => {}
                        _ => drop(self.arguments()?),
                    }
                    continue;
                }
                [b'b' | b'B', ..] => (&word[1..], self.word()),
                [b'r' | b'R' | b's' | b'S', ..] => ("x", self.word()),
                _ => word.split_at(word.ceil_char_boundary(1)),
            };
            let inputs = self.codes.get(code).ok_or_else(|| {
                self.fault(
                    format!("no variable has the identifier `{code}`"),
                    "declare it with $var, or copy the file again",
                )
            })?;
            if value.is_empty()
                || !value.bytes().all(|digit| b"01xzuwlh-".contains(&digit.to_ascii_lowercase()))
            {
                return Err(self
                    .scanner
                    .source
                    .error(span, "this is no value")
                    .help("a bit is 0, 1, x or z"));
            }
            let is_start = is_initial && (ticks.is_none() || !dumped.contains(code));
            let is_known = value.contains(['0', '1']);
            if is_initial && is_known && (is_dumping || ticks.is_none()) {
                dumped.insert(code);
            }
            let digits = value.as_bytes();
            for &(place, net) in inputs {
                let padding = if digits[0] == b'1' { b'0' } else { digits[0] };
                let level = match digits
                    .len()
                    .checked_sub(place + 1)
                    .map_or(padding, |at| digits[at])
                    .to_ascii_lowercase()
                {
                    b'0' | b'l' => false,
                    b'1' | b'h' => true,
                    _ => continue,
                };
                if is_start {
                    recorder.start(net, level)
                } else {
                    recorder.set(net, level, time, span)
                }
            }
        }
    }
}
