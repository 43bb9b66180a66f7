//! Transitions, and how they are written.

use crate::{Circuit, NetId};
use std::borrow::Cow;
use std::fmt;

/// The transition of a net that has `index` others before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Event {
    pub net: NetId,
    pub index: u32,
}

impl Event {
    /// `initial` has the initial value of every net.
    #[inline]
    pub fn is_rising(self, initial: &[bool]) -> bool {
        initial[self.net.index()] == (self.index % 2 == 1)
    }

    pub fn name<'c>(self, circuit: &'c Circuit, initial: &[bool]) -> EventName<'c> {
        EventRef { net: self.net, rising: self.is_rising(initial), occurrence: self.index / 2 + 1 }
            .name(circuit)
    }
}

/// A transition as users name it: the `occurrence`-th rising or falling edge, from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EventRef {
    pub net: NetId,
    pub rising: bool,
    pub occurrence: u32,
}

impl EventRef {
    /// The transition meant, if its net starts at `initial`.
    pub fn resolve(self, initial: bool) -> Event {
        let earlier = (self.occurrence - 1).saturating_mul(2);
        Event { net: self.net, index: earlier.saturating_add(u32::from(initial == self.rising)) }
    }

    pub fn name(self, circuit: &Circuit) -> EventName<'_> {
        EventName {
            net: circuit.net_name(self.net),
            rising: self.rising,
            occurrence: self.occurrence,
        }
    }
}

/// Displays as `o1-` or `o1-/2`. The alternate form, `{:#}`, keeps `/1` too.
#[derive(Clone, Copy, Debug)]
pub struct EventName<'c> {
    pub net: &'c str,
    pub rising: bool,
    pub occurrence: u32,
}

impl EventName<'_> {
    pub fn sign(&self) -> &'static str {
        if self.rising { "+" } else { "-" }
    }
}

impl fmt::Display for EventName<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", quoted(self.net), self.sign())?;
        if f.alternate() || self.occurrence > 1 {
            write!(f, "/{}", self.occurrence)
        } else {
            Ok(())
        }
    }
}

/// A name as it must be written in events and expressions: in quotes unless it is an identifier.
pub fn quoted(name: &str) -> Cow<'_, str> {
    let is_word = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if is_word && name.starts_with(|c: char| !c.is_ascii_digit()) {
        Cow::Borrowed(name)
    } else {
        Cow::Owned(format!("\"{}\"", name.replace('\\', "\\\\").replace('"', "\\\"")))
    }
}
