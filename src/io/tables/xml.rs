//! Walks through any XML, within a limit of nesting. No entity but the standard ones is expanded.

use std::borrow::Cow;

use quick_xml::events::{BytesStart, Event};

use super::cells::shown;
use crate::error::refuse;
use crate::{Error, Result};

const DEEPEST: usize = 64;

enum Node<'a> {
    Open(Tag<'a>),
    Text(Cow<'a, str>),
    /// The end of the innermost element that is open.
    Close,
}

/// The start of an element. Names are without their namespace.
pub(super) struct Tag<'a> {
    start: BytesStart<'a>,
    pub line: u64,
}

impl Tag<'_> {
    pub fn name(&self) -> &str {
        self.start.local_name().into_inner()
    }

    pub fn text(&self, name: &str) -> Option<String> {
        let mut attributes = self.start.attributes();
        let mut sound = attributes.with_checks(false).map_while(|attribute| attribute.ok());
        let attribute = sound.find(|attribute| attribute.key.local_name().into_inner() == name)?;
        let value = attribute.normalized_value(quick_xml::XmlVersion::Implicit1_0).ok()?;
        Some(shown(value.trim().as_bytes()))
    }

    /// A whole number from 0, if the attribute is there.
    pub fn count(&self, name: &str) -> Result<Option<u32>> {
        let parse = |text: String| {
            text.parse().map_err(|_| malformed(self.line, format!("{name} is \"{text}\"")))
        };
        self.text(name).map(parse).transpose()
    }

    /// Each attribute as a number, in one pass. The first `needed` must be there, and the others are NaN if not.
    pub fn numbers<const N: usize>(&self, names: [&str; N], needed: usize) -> Result<[f64; N]> {
        let (mut numbers, line) = ([None; N], self.line);
        for attribute in self.start.attributes().with_checks(false) {
            let attribute = attribute.map_err(|cause| malformed(line, cause))?;
            let Some(place) = names.iter().position(|name| *name == attribute.key.0) else {
                continue;
            };
            let Ok(number) = attribute.value.trim().parse::<f64>() else {
                refuse!(
                    "line {line}: {}=\"{}\" is not a number",
                    names[place],
                    shown(attribute.value.as_bytes())
                );
            };
            numbers[place] = Some(number);
        }
        match numbers[..needed].iter().position(Option::is_none) {
            Some(place) => Err(malformed(line, format!("{} is missing", names[place]))),
            None => Ok(numbers.map(|number| number.unwrap_or(f64::NAN))),
        }
    }
}

pub(super) fn malformed(line: u64, cause: impl std::fmt::Display) -> Error {
    Error::input(format!(
        "line {line}: the XML is damaged ({}). Export it again",
        shown(cause.to_string().as_bytes())
    ))
}

/// The nodes of a document, in order.
pub(super) struct Nodes<'a> {
    text: &'a str,
    reader: quick_xml::Reader<&'a [u8]>,
    /// The line that the first `counted` bytes lead to.
    line: u64,
    counted: usize,
    /// How many elements are open.
    depth: usize,
}

impl<'a> Nodes<'a> {
    pub fn new(text: &'a str) -> Self {
        let mut reader = quick_xml::Reader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        Self { text, reader, line: 1, counted: 0, depth: 0 }
    }

    /// The name of the outermost element.
    pub fn root(mut self) -> Result<String> {
        let tag = self.next_tag()?.ok_or_else(|| malformed(self.line, "it ends early"))?;
        Ok(shown(tag.name().as_bytes()))
    }

    fn next(&mut self) -> Result<Option<Node<'a>>> {
        loop {
            let position = (self.reader.buffer_position() as usize).min(self.text.len());
            let passed = &self.text.as_bytes()[self.counted..position];
            self.line += passed.iter().filter(|&&byte| byte == b'\n').count() as u64;
            self.counted = position;
            let line = self.line;
            return Ok(Some(
                match self.reader.read_event().map_err(|cause| malformed(line, cause))? {
                    Event::Start(_) if self.depth == DEEPEST => {
                        refuse!(
                            "line {line}: the XML is nested too deeply, past the limit of {DEEPEST} levels"
                        )
                    }
                    Event::Start(start) => {
                        self.depth += 1;
                        Node::Open(Tag { start, line })
                    }
                    Event::End(_) => {
                        self.depth = self.depth.saturating_sub(1);
                        Node::Close
                    }
                    Event::Text(text) => Node::Text(text.xml10_content()),
                    Event::CData(text) => Node::Text(text.xml10_content()),
                    Event::GeneralRef(name) => {
                        let written = format!("&{};", &*name);
                        let meant = quick_xml::escape::unescape(&written).map(Cow::into_owned);
                        Node::Text(meant.unwrap_or(written).into())
                    }
                    Event::Eof if self.depth == 0 => return Ok(None),
                    Event::Eof => return Err(malformed(line, "it ends early")),
                    _ => continue,
                },
            ));
        }
    }

    /// The next start of an element.
    pub fn next_tag(&mut self) -> Result<Option<Tag<'a>>> {
        while let Some(node) = self.next()? {
            if let Node::Open(tag) = node {
                return Ok(Some(tag));
            }
        }
        Ok(None)
    }

    /// The next element within the open one, or `None` once that has closed. The last must have been read to its end.
    pub fn next_child(&mut self) -> Result<Option<Tag<'a>>> {
        loop {
            match self.next()? {
                Some(Node::Open(tag)) => return Ok(Some(tag)),
                Some(Node::Text(_)) => {}
                Some(Node::Close) | None => return Ok(None),
            }
        }
    }

    /// All text up to the end of the open element. Each of the elements `spaces` stands for a space.
    pub fn inner_text(&mut self, spaces: &[&str]) -> Result<String> {
        let (depth, mut text) = (self.depth, String::new());
        while self.depth >= depth {
            match self.next()? {
                Some(Node::Text(part)) => text.push_str(&part),
                Some(Node::Open(tag)) if spaces.contains(&tag.name()) => text.push(' '),
                Some(_) => {}
                None => break,
            }
        }
        Ok(text)
    }

    /// Moves to the end of the open element.
    pub fn skip_element(&mut self) -> Result<()> {
        self.inner_text(&[]).map(drop)
    }
}
