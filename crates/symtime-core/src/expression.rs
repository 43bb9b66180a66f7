//! Users' expressions and conditions over symbols and transition times.

use crate::{Event, EventRef, NetId, Symbol, Trace};
use symtime_expr::{Binary, Scalar, Unary};

/// One step of an expression in postfix form.
#[derive(Clone, Debug, PartialEq)]
pub enum Op {
    Number(f64),
    Symbol(Symbol),
    /// An event's time, or else this number: usually NaN, for "no value".
    Time(EventRef, f64),
    /// The last transition of any of these nets, or −∞.
    Last(Vec<NetId>),
    /// The number of transitions of a net.
    Count(NetId),
    Unary(Unary),
    Binary(Binary),
    Abs,
}

/// Where an expression gets its leaves.
pub trait Context {
    type Value: Scalar;
    fn number(&self, value: f64) -> Self::Value;
    fn symbol(&self, symbol: Symbol) -> Self::Value;
    fn initial(&self, net: NetId) -> bool;
    fn count(&self, net: NetId) -> u32;
    /// Asked only for events that happen.
    fn time(&self, event: Event) -> Self::Value;
}

/// The leaves of one numeric run.
pub struct TraceContext<'a> {
    /// The value of every symbol.
    pub values: &'a [f64],
    pub initial: &'a [bool],
    pub trace: &'a Trace,
}

impl Context for TraceContext<'_> {
    type Value = f64;
    fn number(&self, value: f64) -> f64 {
        value
    }
    fn symbol(&self, symbol: Symbol) -> f64 {
        self.values[symbol.index()]
    }
    fn initial(&self, net: NetId) -> bool {
        self.initial[net.index()]
    }
    fn count(&self, net: NetId) -> u32 {
        self.trace.times(net).len() as u32
    }
    fn time(&self, event: Event) -> f64 {
        self.trace.times(event.net)[event.index as usize]
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Expression {
    pub ops: Vec<Op>,
}

impl Expression {
    pub fn evaluate<C: Context>(&self, context: &C) -> C::Value {
        self.fold(|op| match op {
            Op::Symbol(symbol) => context.symbol(*symbol),
            Op::Time(named, otherwise) => match named.resolve(context.initial(named.net)) {
                event if event.index < context.count(event.net) => context.time(event),
                _ => context.number(*otherwise),
            },
            Op::Last(nets) => {
                let last = |&net: &NetId| {
                    Some(context.time(Event { net, index: context.count(net).checked_sub(1)? }))
                };
                nets.iter()
                    .filter_map(last)
                    .reduce(Scalar::greatest)
                    .unwrap_or_else(|| context.number(f64::NEG_INFINITY))
            }
            Op::Count(net) => context.number(f64::from(context.count(*net))),
            Op::Number(value) => context.number(*value),
            Op::Unary(_) | Op::Binary(_) | Op::Abs => context.number(f64::NAN),
        })
    }

    /// Applies the operators to the values that `leaf` gives to the other steps.
    pub fn fold<S: Scalar>(&self, mut leaf: impl FnMut(&Op) -> S) -> S {
        let mut stack: Vec<S> = Vec::with_capacity(8);
        for op in &self.ops {
            match (op, stack.as_mut_slice()) {
                (Op::Unary(op), [.., x]) => *x = op.apply(*x),
                (Op::Abs, [.., x]) => *x = x.greatest(-*x),
                (Op::Binary(op), [.., a, b]) => {
                    *a = op.apply(*a, *b);
                    stack.pop();
                }
                _ => stack.push(leaf(op)),
            }
        }
        stack.pop().unwrap_or_else(|| leaf(&Op::Number(f64::NAN)))
    }

    pub fn symbols(&self) -> impl Iterator<Item = Symbol> + '_ {
        self.ops
            .iter()
            .filter_map(|op| if let Op::Symbol(symbol) = op { Some(*symbol) } else { None })
    }

    /// The nets whose transitions it reads.
    pub fn nets(&self) -> impl Iterator<Item = NetId> + '_ {
        self.ops
            .iter()
            .flat_map(|op| match op {
                Op::Time(EventRef { net, .. }, _) | Op::Count(net) => std::slice::from_ref(net),
                Op::Last(nets) => nets.as_slice(),
                _ => &[],
            })
            .copied()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Less,
    AtMost,
}

/// `smaller < larger` or `smaller ≤ larger`. It is false if a side has no value.
#[derive(Clone, Debug, PartialEq)]
pub struct Comparison {
    pub smaller: Expression,
    pub relation: Relation,
    pub larger: Expression,
}

impl Comparison {
    pub fn holds(&self, context: &impl Context<Value = f64>) -> bool {
        let (smaller, larger) = (self.smaller.evaluate(context), self.larger.evaluate(context));
        if self.relation == Relation::Less { smaller < larger } else { smaller <= larger }
    }
}

/// Comparisons that must all hold.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Condition {
    pub comparisons: Vec<Comparison>,
}

impl Condition {
    pub fn holds(&self, context: &impl Context<Value = f64>) -> bool {
        self.comparisons.iter().all(|comparison| comparison.holds(context))
    }

    pub fn nets(&self) -> impl Iterator<Item = NetId> + '_ {
        self.comparisons
            .iter()
            .flat_map(|comparison| comparison.smaller.nets().chain(comparison.larger.nets()))
    }
}
