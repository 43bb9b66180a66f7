//! A cursor over users' text, with the names and numbers that all the small languages share.

use symtime_core::{Dimension, Error, Result, Source, Span};

/// How deeply brackets may nest, in any language.
const MAX_DEPTH: usize = 200;

#[derive(Clone)]
pub struct Scanner<'s> {
    pub source: &'s Source,
    pub position: usize,
    end: usize,
    depth: usize,
}

/// What a unit measures, and the power of ten that turns it into ours.
fn unit(text: &str) -> Option<(Dimension, i32)> {
    use Dimension::{Capacitance, Ramp, Resistance, Time};
    if let Some((resistance, time)) = text.split_once('·')
        && let (Some((Resistance, first)), Some((Time, second))) = (unit(resistance), unit(time))
    {
        return Some((Ramp, first + second));
    }
    let text = text.replace(['Ω', '\u{2126}'], "ohm").replace(['µ', 'μ'], "u");
    if let Some(rest) = text.strip_prefix('M') {
        return rest.eq_ignore_ascii_case("ohm").then_some((Resistance, 3));
    }
    Some(match text.to_ascii_lowercase().as_str() {
        "fs" => (Time, -3),
        "ps" => (Time, 0),
        "ns" => (Time, 3),
        "us" => (Time, 6),
        "ms" => (Time, 9),
        "s" => (Time, 12),
        "af" => (Capacitance, -3),
        "ff" => (Capacitance, 0),
        "pf" => (Capacitance, 3),
        "nf" => (Capacitance, 6),
        "ohm" => (Resistance, -3),
        "kohm" => (Resistance, 0),
        _ => return None,
    })
}

impl<'s> Scanner<'s> {
    pub fn new(source: &'s Source) -> Self {
        Scanner::within(source, 0..source.text.len())
    }

    pub fn within(source: &'s Source, range: std::ops::Range<usize>) -> Self {
        Scanner { source, position: range.start, end: range.end, depth: 0 }
    }

    pub fn rest(&self) -> &'s str {
        &self.source.text[self.position..self.end]
    }

    pub fn peek(&self) -> Option<char> {
        self.rest().chars().next()
    }

    pub fn is_done(&self) -> bool {
        self.position >= self.end
    }

    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.rest().starts_with(text);
        self.position += if found { text.len() } else { 0 };
        found
    }

    /// Like [`Scanner::eat`], after any white space.
    pub fn eat_token(&mut self, text: &str) -> bool {
        self.skip_space();
        self.eat(text)
    }

    pub fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'s str {
        let rest = self.rest();
        let taken = &rest[..rest.find(|c| !wanted(c)).unwrap_or(rest.len())];
        self.position += taken.len();
        taken
    }

    pub fn skip_space(&mut self) {
        self.take_while(char::is_whitespace);
    }

    pub fn span_from(&self, start: usize) -> Span {
        Span::new(start, self.position)
    }

    /// An error about the text from `start` to here.
    pub fn error_from(&self, start: usize, message: impl Into<String>) -> Error {
        self.source.error(self.span_from(start), message)
    }

    /// Gives an error the place from `start` to here.
    pub fn locate_from(&self, start: usize, error: Error) -> Error {
        self.source.locate(error.at(self.span_from(start)))
    }

    /// An error that says what should stand here, and what does.
    pub fn expected(&self, what: &str) -> Error {
        let found = match self.peek() {
            None => "the end".into(),
            Some('\n' | '\r') => "the end of the line".into(),
            Some(c) if c.is_whitespace() => "a space".into(),
            Some(c) => format!("`{c}`"),
        };
        self.error_from(self.position, format!("expected {what}, found {found}"))
    }

    /// Parses something in brackets, refusing to nest without end.
    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth >= MAX_DEPTH {
            return Err(self
                .error_from(self.position, format!("this nests more than {MAX_DEPTH} deep"))
                .help("remove brackets that do nothing"));
        }
        self.depth += 1;
        let result = parse(self);
        self.depth -= 1;
        result
    }

    /// A name in double quotes, where a backslash protects a quote or a backslash.
    pub fn quoted(&mut self) -> Result<Option<String>> {
        let start = self.position;
        if !self.eat("\"") {
            return Ok(None);
        }
        let mut name = String::new();
        loop {
            name.push_str(self.take_while(|c| !matches!(c, '"' | '\\' | '\n')));
            if self.eat("\"") {
                return Ok(Some(name));
            } else if self.eat("\\\"") {
                name.push('"');
            } else if self.eat("\\\\") || self.eat("\\") {
                name.push('\\');
            } else {
                return Err(self
                    .error_from(start, "this quote is never closed")
                    .help("add the closing \""));
            }
        }
    }

    /// A net's name: quoted, or up to the next character that event lists use.
    pub fn net_name(&mut self) -> Result<String> {
        if let Some(name) = self.quoted()? {
            return Ok(name);
        }
        match self.take_while(|c| !c.is_whitespace() && !"+-?@<>=,#()\"".contains(c)) {
            "" => Err(self
                .expected("the name of a net")
                .help("quote a name that has unusual characters, as in \"a-b\"")),
            name => Ok(name.into()),
        }
    }

    /// A number without a sign, in our units, and what its unit measures if it has one.
    pub fn unsigned_quantity(&mut self) -> Result<(f64, Option<Dimension>)> {
        let start = self.position;
        self.take_while(|c| c.is_ascii_digit());
        if !self.rest().starts_with("..") && self.eat(".") {
            self.take_while(|c| c.is_ascii_digit());
        }
        let digits = &self.source.text[start..self.position];
        if !digits.contains(|c: char| c.is_ascii_digit()) {
            self.position = start;
            return Err(self
                .expected("a finite number")
                .help("write a number such as 12.5, 1e3 or 0.04ns"));
        }
        let mut exponent: i32 = 0;
        let mut ahead = self.clone();
        if ahead.eat("e") || ahead.eat("E") {
            let sign_at = ahead.position;
            let _ = ahead.eat("+") || ahead.eat("-");
            if !ahead.take_while(|c| c.is_ascii_digit()).is_empty() {
                self.position = ahead.position;
                let written = &self.source.text[sign_at..self.position];
                exponent = written.parse().unwrap_or(if written.starts_with('-') {
                    i32::MIN
                } else {
                    i32::MAX
                });
            }
        }
        let unit_at = self.position;
        let unit = match self.take_while(|c| c.is_alphabetic() || c == '·') {
            "" => None,
            text => Some(self.known_unit(text, unit_at)?),
        };
        // Scaling the exponent keeps 0.07ns exactly 70.
        let scaled = format!("{digits}e{}", exponent.saturating_add(unit.map_or(0, |unit| unit.1)));
        match scaled.parse::<f64>() {
            Ok(value) if value.is_finite() => Ok((value, unit.map(|unit| unit.0))),
            _ => {
                Err(self.error_from(start, "this number is not finite").help("give a smaller one"))
            }
        }
    }

    fn known_unit(&self, text: &str, start: usize) -> Result<(Dimension, i32)> {
        unit(text).ok_or_else(|| {
            self.error_from(start, format!("`{text}` is not a unit"))
                .help("use fs ps ns us ms s, aF fF pF nF, or Ohm kOhm MOhm; a product needs `*`")
        })
    }

    pub fn quantity(&mut self) -> Result<(f64, Option<Dimension>)> {
        let negative = !self.eat("+") && self.eat("-");
        self.unsigned_quantity()
            .map(|(value, dimension)| (if negative { 0.0 - value } else { value }, dimension))
    }

    /// A quantity that is bare or has a unit of this dimension.
    pub fn quantity_of(&mut self, dimension: Dimension) -> Result<f64> {
        let start = self.position;
        match self.quantity()? {
            (_, Some(other)) if other != dimension => Err(self
                .error_from(start, "this unit measures something else")
                .help(format!("give it in {}", dimension.unit()))),
            (value, _) => Ok(value),
        }
    }
}

/// A whole text such as `6 fF` as a quantity. Errors have no place.
pub fn parse_quantity(text: &str, dimension: Dimension) -> Result<f64> {
    let (number, unit) = text
        .trim()
        .split_once(' ')
        .filter(|(_, unit)| unit.starts_with(char::is_alphabetic))
        .unwrap_or((text.trim(), ""));
    let source =
        Source::new("", format!("{number}{}", unit.replace(['*', ' '], "·")).replace('*', "·"));
    let mut scanner = Scanner::new(&source);
    scanner.quantity_of(dimension).ok().filter(|_| scanner.is_done()).ok_or_else(|| {
        let unit = dimension.unit();
        Error::new(format!("`{text}` is not a finite number in {unit}"))
            .help(format!("write it like 2.5 or \"2.5{unit}\""))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_scale_exactly() {
        assert_eq!(parse_quantity("0.07ns", Dimension::Time).unwrap(), 70.0);
        assert_eq!(parse_quantity("2.1e3 Ω", Dimension::Resistance).unwrap(), 2.1);
        assert_eq!(parse_quantity("6.5 kOhm*ps", Dimension::Ramp).unwrap(), 6.5);
        for wrong in ["6ps", "6 7", "1e999", "nan", "6,5", "1mOhm"] {
            assert!(parse_quantity(wrong, Dimension::Capacitance).is_err(), "{wrong}");
        }
    }
}
