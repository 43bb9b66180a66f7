//! What `solve`, `prove`, `explore` and `constraints` share.

use crate::table::{abridged, counted};
use crate::{Answer, Budget, Error, Result, Study, Verdict};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::io::{self, Write};
use symtime_analysis::search::{DEFAULT_TOLERANCE, Remainder, Space};
use symtime_core::{Limits, MAX_TIME, Range, Symbol, Symbols};
use symtime_expr::sheet::short_number;

/// Up to a hundred times this time in ps, doubles resolve far less than the default tolerance.
const WELL_RESOLVED: f64 = 1e5;
/// In ps: above what doubles resolve at the latest times.
const LATE_TOLERANCE: f64 = 0.05;

/// How to search the ranges.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SearchOptions {
    /// In ps. A proof ignores points at which a strict guard holds by less than this.
    pub tolerance: f64,
    /// When to give up, and how many threads to use.
    pub budget: Budget,
}

impl Default for SearchOptions {
    fn default() -> Self {
        SearchOptions { tolerance: DEFAULT_TOLERANCE, budget: Budget::default() }
    }
}

/// A study's symbols, with a stand-in range for each input of an order that has no time.
pub(crate) struct Ranges {
    pub(crate) symbols: Symbols,
    pub(crate) stand_ins: Vec<Symbol>,
    /// Where those ranges end.
    end: f64,
}

/// What a search covered, as its result states it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Scope {
    ranges: BTreeMap<String, [f64; 2]>,
    tolerance: f64,
    #[serde(default)]
    assumptions: Vec<String>,
    #[serde(skip)]
    stand_in: Option<f64>,
}

/// What a search has left undone.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Remaining {
    open: usize,
    undecided: usize,
    endless: usize,
    examples: Vec<String>,
    /// If inputs without a time are what is left, the time up to which there is no witness.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) none_until: Option<f64>,
    /// Whether it was the number of behaviours or of open parts that ended it, rather than time.
    #[serde(default)]
    full: bool,
}

impl Study {
    /// The end of a stand-in range: far beyond what the order's events need.
    pub(crate) fn stand_in_end(&self) -> f64 {
        // Ties may put an edge far after one that has no time.
        let mut point: Vec<f64> =
            self.symbols.values().iter().map(|value| value.max(0.0)).collect();
        self.symbols.ranges().iter().for_each(|(symbol, range)| point[symbol.index()] = range.high);
        self.symbols.resolve(&mut point);
        let times = self.symbols.times_of(&point).iter().copied();

        let events = self.scenario.order.as_ref().map_or(0, |order| order.events.len());
        let slowest = self.circuit().gates().map(|gate| {
            let own = &self.symbols.parameters_of(self.symbols.values())
                [self.circuit().parameter_range(gate)];
            own[symtime_core::parameter::DMIN]
                + own[symtime_core::parameter::LOAD] * own[symtime_core::parameter::OWN]
        });
        let needed = times.fold(0.0, f64::max) + 4.0 * events as f64 * slowest.fold(0.0, f64::max);
        10f64.powf(needed.log10().ceil()).clamp(1000.0, MAX_TIME)
    }

    pub(crate) fn ranges(&self) -> Result<Ranges> {
        self.ranges_until(self.stand_in_end())
    }

    /// Runs a search for a witness, whose verdict is `none` if there is none.
    ///
    /// An input without a time may come at any time, so "none" counts only if it holds for all of them.
    /// Short stand-ins come first, since they give readable witnesses. With an undecided answer comes
    /// the time up to which there is none.
    pub(crate) fn search_all_times<T: Answer>(
        &self,
        none: Verdict,
        options: &SearchOptions,
        search: impl Fn(&Ranges, &SearchOptions) -> Result<T>,
    ) -> Result<(T, Option<f64>)> {
        let near = self.ranges()?;
        let mut answer = search(&near, options)?;
        if near.stand_ins.is_empty() {
            return Ok((answer, None));
        }
        // The edges that are tied to the latest one need room too.
        let has_ties =
            self.symbols.all().any(|it| self.symbols.is_time(it) && self.symbols.is_tied(it));
        let (mut end, latest) = (near.end, if has_ties { 0.01 * MAX_TIME } else { MAX_TIME });
        while answer.verdict() == none && end < latest {
            let searched = end;
            end = if end < WELL_RESOLVED { 100.0 * end } else { latest };
            let ranges = self.ranges_until(end)?;
            answer = search(&ranges, options)?;
            if answer.verdict() == Verdict::Undecided {
                return Ok((answer, Some(searched)));
            } else if answer.verdict() != none && end == latest {
                // So late, rounding alone can make a witness. A true one survives a coarse tolerance.
                let coarse = SearchOptions {
                    tolerance: options.tolerance.max(LATE_TOLERANCE),
                    ..options.clone()
                };
                answer = search(&ranges, &coarse)?;
            }
        }
        Ok((answer, None))
    }

    fn ranges_until(&self, end: f64) -> Result<Ranges> {
        let mut symbols = Symbols::clone(&self.symbols);
        let lacks_time = |symbol: &Symbol| {
            symbols.is_time(*symbol)
                && symbols.values()[symbol.index()].is_nan()
                && !symbols.is_tied(*symbol)
        };
        let stand_ins: Vec<Symbol> =
            symbols.all().filter(lacks_time).filter(|_| self.scenario.order.is_some()).collect();
        stand_ins.iter().for_each(|&symbol| symbols.set_range(symbol, Range::uniform(0.0, end)));
        symbols.require_numbers(self.circuit(), &self.scenario.stimulus)?;
        Ok(Ranges { symbols, stand_ins, end })
    }

    pub(crate) fn space<'a>(
        &'a self,
        symbols: &'a Symbols,
        options: &SearchOptions,
    ) -> Result<Space<'a>> {
        if !(1e-11..=1.0).contains(&options.tolerance) {
            return Err(Error::new("the tolerance is out of range").help("give from 1e-11 to 1 ps"));
        }
        let limits = Limits { until: self.until, max_events: self.max_events, cone: None };
        let mut space = Space::new(self.circuit(), &self.scenario, symbols, &limits)
            .map_err(|error| self.events.locate(error))?;
        space.tolerance = options.tolerance;
        space.check_ties()?;
        Ok(space)
    }

    pub(crate) fn scope(&self, ranges: &Ranges, options: &SearchOptions) -> Scope {
        let named = ranges.symbols.ranges().iter().map(|(&symbol, range)| {
            (ranges.symbols.name(self.circuit(), symbol), [range.low, range.high])
        });
        Scope {
            ranges: named.collect(),
            tolerance: options.tolerance,
            assumptions: self.design.assumptions(),
            stand_in: (!ranges.stand_ins.is_empty()).then_some(ranges.end),
        }
    }
}

fn end_of_range(value: f64) -> String {
    if value >= 1e9 { format!("{value:e}") } else { short_number(value, 7) }
}

impl Scope {
    pub(crate) fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let ranges = self.ranges.iter().map(|(name, [low, high])| {
            format!("{name} = {}..{}", end_of_range(*low), end_of_range(*high))
        });
        let ranges = if self.ranges.is_empty() { "none".into() } else { abridged(ranges, 6, ", ") };
        writeln!(out, "Ranges: {ranges}. Tolerance: {} ps.", short_number(self.tolerance, 3))?;
        self.assumptions.iter().try_for_each(|sentence| writeln!(out, "{sentence}"))?;
        self.stand_in.map_or(Ok(()), |end| {
            writeln!(out, "Inputs without a time were taken to lie in 0..{} ps.", end_of_range(end))
        })
    }
}

impl Remaining {
    pub(crate) fn new(remainder: Remainder, budget: &Budget) -> Remaining {
        let Remainder { open, undecided, endless, examples } = remainder;
        Remaining {
            open,
            undecided,
            endless,
            examples,
            none_until: None,
            full: open > 0 && !budget.is_spent(),
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.open + self.undecided + self.endless == 0
    }

    pub(crate) fn is_full(&self) -> bool {
        self.full
    }

    pub(crate) fn absorb(&mut self, other: Remaining) {
        (self.open, self.undecided, self.endless) = (
            self.open + other.open,
            self.undecided + other.undecided,
            self.endless + other.endless,
        );
        self.full |= other.full;
        self.examples.extend(other.examples);
        self.examples.truncate(3);
    }

    pub(crate) fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        if let Some(end) = self.none_until {
            return writeln!(
                out,
                "There is none while the inputs without a time lie in 0..{end} ps. Give them windows to decide it."
            );
        }
        if self.open > 0 {
            let cure = match self.full {
                true => {
                    "It stopped at its limit of memory. Fewer open inputs, narrower ranges or --shard would help."
                }
                false => {
                    "Its time ran out. A larger --timeout, fewer open inputs or narrower ranges would help."
                }
            };
            writeln!(out, "Not reached: {} of the search. {cure}", counted(self.open, "part"))?;
        }
        if self.undecided > 0 {
            writeln!(
                out,
                "Neither found nor refuted: {}. A larger --tolerance or --timeout may decide that. Near a metastable point, end the runs with --until.",
                counted(self.undecided, "behaviour")
            )?;
        }
        if self.endless > 0 {
            writeln!(
                out,
                "A loop keeps switching in {} of the search. End the runs with --until or --max-events.",
                counted(self.endless, "part")
            )?;
        }
        self.examples.iter().try_for_each(|example| writeln!(out, "  such as: {example}"))
    }
}
