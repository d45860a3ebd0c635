//! One self-contained HTML page. The template escapes all text; only our own SVG and pictures go in as markup.

use minijinja::{Environment, Value, context};

use super::plot::Figure;
use crate::{Error, Result};

pub(crate) struct Page {
    pub title: String,
    pub elements: Vec<Element>,
}

pub(crate) enum Element {
    Heading(String),
    /// The findings, which open a page.
    Summary(Vec<String>),
    Text(String),
    Warnings(Vec<String>),
    Notes(Vec<String>),
    Code(String),
    /// The first row is the header.
    Table(Vec<Vec<String>>),
    Figure(Figure),
    /// A caption, and pictures as `data:` addresses that are shown one after another. The middle one is shown first.
    Animation(String, Vec<String>),
}

impl Element {
    /// Labelled values, as a table with no header.
    pub fn facts(facts: Vec<(&str, String)>) -> Self {
        let rows = facts.into_iter().map(|(name, value)| vec![name.to_owned(), value]);
        Self::Table(std::iter::once(Vec::new()).chain(rows).collect())
    }
}

impl Page {
    pub fn figures(&self) -> impl Iterator<Item = &Figure> {
        self.elements.iter().filter_map(|element| {
            if let Element::Figure(figure) = element { Some(figure) } else { None }
        })
    }

    pub fn html(&self) -> Result<String> {
        let list = |items: &[String]| Value::from_iter(items.iter().cloned());
        let drawn = |figure: &Figure| Value::from_safe_string(figure.svg());
        let elements = self.elements.iter().map(|element| match element {
            Element::Heading(text) => context!(kind => "heading", text => text.clone()),
            Element::Text(text) => context!(kind => "text", text => text.clone()),
            Element::Code(text) => context!(kind => "code", text => text.clone()),
            Element::Warnings(items) => context!(kind => "warnings", lines => list(items)),
            Element::Summary(items) => context!(kind => "summary", lines => list(items)),
            Element::Notes(items) => context!(kind => "notes", lines => list(items)),
            Element::Table(rows) => {
                context!(kind => "table", rows => Value::from_iter(rows.iter().map(|row| list(row))))
            }
            Element::Figure(figure) if figure.is_empty() => {
                context!(kind => "text", text => format!("{}: the data give no values to show.", figure.panels[0].title))
            }
            Element::Figure(figure) => context!(
                kind => "figure", name => figure.name.clone(), text => figure.caption.clone(), svg => drawn(figure), columns => figure.columns
            ),
            Element::Animation(caption, frames) => context!(kind => "animation", text => caption.clone(), frames => Value::from_iter(frames.iter().cloned().map(Value::from_safe_string))),
});
        let values = context!(
            title => self.title.clone(), elements => Value::from_iter(elements), version => env!("CARGO_PKG_VERSION")
        );
        // The ending .html turns escaping on.
        let html =
            Environment::new().render_named_str("page.html", include_str!("page.html"), values);
        html.map_err(|cause| Error::failure(format!("cannot make the page: {cause}")))
    }
}
