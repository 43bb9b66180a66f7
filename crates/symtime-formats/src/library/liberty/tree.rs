//! Liberty's syntax: nested groups of attributes.

use std::ops::Range;
use symtime_core::{Error, Result, Source};

const MAX_DEPTH: usize = 64;
const FORM: &str = "Liberty has `name : value;`, `name (values);` and `name (values) { … }`";

/// Some text of the file, without its quotes.
#[derive(Clone, Copy, Debug)]
pub struct Text<'s> {
    pub text: &'s str,
    pub start: usize,
}

impl Text<'_> {
    pub fn range(&self) -> Range<usize> {
        self.start..self.start + self.text.len()
    }
}

/// An attribute or a group.
#[derive(Debug)]
pub struct Node<'s> {
    pub name: Text<'s>,
    pub values: Vec<Text<'s>>,
    pub children: Vec<Node<'s>>,
}

impl<'s> Node<'s> {
    pub fn is(&self, name: &str) -> bool {
        self.name.text.eq_ignore_ascii_case(name)
    }

    pub fn all<'n>(&'n self, name: &'n str) -> impl Iterator<Item = &'n Node<'s>> {
        self.children.iter().filter(move |child| child.is(name))
    }

    pub fn child(&self, name: &str) -> Option<&Node<'s>> {
        self.children.iter().find(|child| child.is(name))
    }

    pub fn value(&self, name: &str) -> Option<Text<'s>> {
        self.child(name)?.values.first().copied()
    }

    /// An attribute's value in lower case, or nothing.
    pub fn keyword(&self, name: &str) -> String {
        self.value(name).map_or(String::new(), |value| value.text.trim().to_ascii_lowercase())
    }

    pub fn title(&self) -> &'s str {
        self.values.first().map_or("", |value| value.text)
    }
}

pub struct Parser<'s> {
    source: &'s Source,
    position: usize,
}

impl<'s> Parser<'s> {
    pub fn new(source: &'s Source) -> Self {
        Parser { source, position: 0 }
    }

    fn rest(&self) -> &'s str {
        &self.source.text[self.position..]
    }

    fn error(&self, message: &str) -> Error {
        self.source.error(self.position..self.position, message).help(FORM)
    }

    /// Skips white space, continuations and comments, and gives the next byte.
    pub fn peek(&mut self) -> Result<Option<u8>> {
        loop {
            self.position += match self.rest().as_bytes() {
                [b'/', b'*', ..] => {
                    self.rest()[2..]
                        .find("*/")
                        .ok_or_else(|| self.error("this comment is never closed"))?
                        + 4
                }
                [b'/', b'/', ..] => self.rest().find('\n').unwrap_or(self.rest().len()),
                [byte, ..] if byte.is_ascii_whitespace() || *byte == b'\\' => 1,
                rest => return Ok(rest.first().copied()),
            };
        }
    }

    fn take(&mut self, length: usize) -> Text<'s> {
        let text = Text { text: self.rest()[..length].trim_end(), start: self.position };
        self.position += length;
        text
    }

    pub fn word(&mut self) -> Text<'s> {
        self.take(
            self.rest()
                .bytes()
                .take_while(|&byte| byte.is_ascii_alphanumeric() || b"_.".contains(&byte))
                .count(),
        )
    }

    /// A string, or bare text up to a comment or one of `ends` outside brackets.
    fn value(&mut self, ends: &[u8]) -> Result<Text<'s>> {
        if self.peek()? == Some(b'"') {
            let length = self.rest()[1..]
                .find('"')
                .ok_or_else(|| self.error("this quote is never closed"))?;
            self.position += 1;
            let text = self.take(length);
            self.position += 1;
            return Ok(text);
        }
        let (bytes, mut length, mut depth) = (self.rest().as_bytes(), 0, 0usize);
        loop {
            match &bytes[length..] {
                [] | [b'/', b'*' | b'/', ..] | [b';' | b'{' | b'}' | b'"', ..] => break,
                [b'\\', b'\n', ..] => length += 1,
                [byte, ..] if depth == 0 && ends.contains(byte) => break,
                [b'(', ..] => depth += 1,
                [b')', ..] => depth = depth.saturating_sub(1),
                _ => {}
            }
            length += 1;
        }
        Ok(self.take(length))
    }

    fn arguments(&mut self) -> Result<Vec<Text<'s>>> {
        let mut values = Vec::new();
        loop {
            match self.peek()? {
                Some(b')') => {
                    self.position += 1;
                    return Ok(values);
                }
                Some(b',') => self.position += 1,
                None | Some(b';' | b'{' | b'}') => return Err(self.error("expected `)`")),
                Some(_) => values.push(self.value(b",)")?),
            }
        }
    }

    /// The statements up to the end of a group, or at depth 0 of the file.
    pub fn statements(&mut self, depth: usize) -> Result<Vec<Node<'s>>> {
        if depth > MAX_DEPTH {
            return Err(self.error(&format!("groups nest more than {MAX_DEPTH} deep")));
        }
        let mut nodes = Vec::new();
        loop {
            match self.peek()? {
                None if depth == 0 => return Ok(nodes),
                None => {
                    return Err(self
                        .error("the file ends inside a group")
                        .help("add the missing `}`, or copy the file again"));
                }
                Some(b'}') if depth > 0 => {
                    self.position += 1;
                    return Ok(nodes);
                }
                Some(b';') => self.position += 1,
                Some(_) => {
                    let node = self.statement(depth)?;
                    // Power and noise data are most of a library.
                    if !["power", "current", "ccs", "receiver"]
                        .iter()
                        .any(|part| node.name.text.contains(part))
                    {
                        nodes.push(node);
                    }
                }
            }
        }
    }

    fn statement(&mut self, depth: usize) -> Result<Node<'s>> {
        let mut node = Node { name: self.word(), values: Vec::new(), children: Vec::new() };
        match self.peek()? {
            _ if node.name.text.is_empty() => {
                return Err(self.error("expected an attribute or a group"));
            }
            Some(b':' | b'=') => {
                self.position += 1;
                node.values.push(self.value(b"\n")?);
            }
            Some(b'(') => {
                self.position += 1;
                node.values = self.arguments()?;
                if self.peek()? == Some(b'{') {
                    self.position += 1;
                    node.children = self.statements(depth + 1)?;
                }
            }
            _ => return Err(self.error("expected `:` or `(`")),
        }
        Ok(node)
    }
}
