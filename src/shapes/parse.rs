//! Reads shapes from text.
//!
//! list = item {";" item};  item = sum ["=" number];
//!  sum = term {("+" | "-") term};  term = "(" sum ")" | "outside(" sum ")" | name "(" numbers ")".

use super::Shape;

/// The limits that docs/reference/shapes.md lists.
const LONGEST_TEXT: usize = 100_000;
const DEEPEST: usize = 32;
const MOST_NUMBERS: usize = 8192;
/// Radii. A GPU holds an outline in f32, which resolves 0.01 here.
const LARGEST: f64 = 1e5;
const SMALLEST: f64 = 1e-4;

/// Characters that an error shows on each side of its place.
const SHOWN: usize = 36;

/// A shape of a list, and where its text lies in the list's, in characters.
#[derive(Debug, Clone)]
pub(crate) struct Written {
    pub shape: Shape,
    pub place: usize,
    pub text: String,
    /// What follows its `=`, in a list that has values.
    pub value: f64,
}

/// A place in the text, and what is wrong there.
type Parsed<T> = Result<T, (usize, String)>;

/// The error is a message that points at the place.
pub(crate) fn parse_list(text: &str) -> Result<Vec<Written>, String> {
    parse(text, false)
}

/// The same for SHAPE=VALUE.
pub(crate) fn parse_valued_list(text: &str) -> Result<Vec<Written>, String> {
    parse(text, true)
}

fn parse(text: &str, has_values: bool) -> Result<Vec<Written>, String> {
    let letters: Vec<char> = text.chars().take(LONGEST_TEXT + 1).collect();
    let mut parser = Parser { letters, at: 0, numbers: 0 };
    parser.list(has_values).map_err(|(place, fault)| pointing_at(text, place, &fault))
}

/// The `fault`, then the text around a character, with a mark under it.
pub(crate) fn pointing_at(text: &str, place: usize, fault: &str) -> String {
    let first = place.saturating_sub(SHOWN);
    let plain = |letter: char| if letter.is_control() { ' ' } else { letter };
    let shown: String = text.chars().skip(first).take(2 * SHOWN).map(plain).collect();
    let before = if first > 0 { "…" } else { "" };
    let after = if text.chars().nth(first + 2 * SHOWN).is_some() { "…" } else { "" };
    let indent = " ".repeat(place - first + usize::from(first > 0));
    format!("at character {}, {fault}\n  {before}{shown}{after}\n  {indent}^", place + 1)
}

struct Parser {
    letters: Vec<char>,
    at: usize,
    numbers: usize,
}

impl Parser {
    /// The next character that is no space. A typographic minus counts as a hyphen.
    fn peek(&mut self) -> Option<char> {
        self.take_while(char::is_whitespace);
        self.letters.get(self.at).map(|&letter| if letter == '−' { '-' } else { letter })
    }

    fn take(&mut self, wanted: char) -> bool {
        let is_next = self.peek() == Some(wanted);
        self.at += usize::from(is_next);
        is_next
    }

    fn take_while(&mut self, is_wanted: impl Fn(char) -> bool) -> String {
        let first = self.at;
        self.at += self.letters[first..].iter().take_while(|&&letter| is_wanted(letter)).count();
        self.letters[first..self.at].iter().collect()
    }

    fn expect(&mut self, wanted: char, fault: &str) -> Parsed<()> {
        if self.take(wanted) { Ok(()) } else { Err((self.at, fault.into())) }
    }

    fn list(&mut self, has_values: bool) -> Parsed<Vec<Written>> {
        if self.letters.len() > LONGEST_TEXT {
            let fault =
                format!("the text passes its limit of {LONGEST_TEXT} characters: shorten it");
            return Err((LONGEST_TEXT, fault));
        }
        let mut shapes = Vec::new();
        loop {
            self.peek();
            let (place, shape) = (self.at, self.sum(0)?);
            let mut value = 0.0;
            if has_values {
                self.expect('=', "the shape has no value: add one, as in disc(0,0,2)=1")?;
                value = self.number()?;
            }
            let text: String = self.letters[place..self.at].iter().collect();
            shapes.push(Written { shape, place, text: text.trim_end().into(), value });
            if self.peek().is_some() {
                self.expect(';', "the shape has ended: join another with +, - or ;")?;
            }
            if self.peek().is_none() {
                return Ok(shapes);
            }
        }
    }

    fn sum(&mut self, depth: usize) -> Parsed<Shape> {
        if depth > DEEPEST {
            return Err((self.at, format!("brackets are nested over {DEEPEST} deep: use fewer")));
        }
        let mut terms = vec![(true, self.term(depth)?)];
        while let Some(sign @ ('+' | '-')) = self.peek() {
            self.at += 1;
            terms.push((sign == '+', self.term(depth)?));
        }
        Ok(if terms.len() == 1 { terms.remove(0).1 } else { Shape::Sum(terms) })
    }

    fn term(&mut self, depth: usize) -> Parsed<Shape> {
        self.peek();
        let (place, name) = (self.at, self.take_while(char::is_alphabetic).to_lowercase());
        let is_known = ["disc", "rect", "polygon", "channel", "outside"].contains(&&name[..]);
        if !(is_known || name.is_empty() && self.peek() == Some('(')) {
            let fix = "disc(x,y,r), rect(x0,y0,x1,y1), polygon(x,y,…), channel(width,x,y,…) or outside(SHAPE)";
            let fault = if name.is_empty() { "a shape is missing" } else { "that is no shape" };
            return Err((place, format!("{fault}: write {fix}")));
        }
        self.expect('(', "a bracket is missing: add (")?;
        if name.is_empty() || name == "outside" {
            let inner = self.sum(depth + 1)?;
            self.expect(')', "a bracket is left open: add )")?;
            return Ok(if name.is_empty() { inner } else { Shape::Outside(Box::new(inner)) });
        }
        let mut numbers = vec![self.number()?];
        while self.take(',') {
            numbers.push(self.number()?);
        }
        self.expect(')', "a comma or a bracket is missing: add , or )")?;
        primitive(&name, &numbers).map_err(|fault| (place, fault))
    }

    fn number(&mut self) -> Parsed<f64> {
        self.peek();
        let place = self.at;
        let word = self.take_while(|letter| letter.is_alphanumeric() || ".+-−".contains(letter));
        self.numbers += 1;
        let fault = match word.replace('−', "-").parse::<f64>() {
            _ if self.numbers > MOST_NUMBERS => {
                format!("the shapes pass their limit of {MOST_NUMBERS} numbers: use fewer points")
            }
            Ok(number) if number.abs() <= LARGEST => return Ok(number),
            Ok(number) if number.is_finite() => "that is too large: keep it within ±10⁵".into(),
            _ => "a number is wanted: write one such as -2.5 or 1e3".into(),
        };
        Err((place, fault))
    }
}

fn primitive(name: &str, numbers: &[f64]) -> Result<Shape, String> {
    let count = numbers.len();
    let points = |numbers: &[f64]| numbers.as_chunks::<2>().0.to_vec();
    let sized = |size: f64, what: &str| match size >= SMALLEST {
        true => Ok(size),
        false => Err(format!("the {name} has no area: give it a {what} of 10⁻⁴ or more")),
    };
    let form = match (name, numbers) {
        ("disc", &[x, y, radius]) => {
            return Ok(Shape::Disc { centre: [x, y], radius: sized(radius, "radius")? });
        }
        ("rect", &[x0, y0, x1, y1]) => {
            sized((x1 - x0).abs().min((y1 - y0).abs()), "width and a height")?;
            return Ok(Shape::Polygon(vec![[x0, y0], [x1, y0], [x1, y1], [x0, y1]]));
        }
        ("polygon", _) if count >= 6 && count.is_multiple_of(2) => {
            return Ok(Shape::Polygon(points(numbers)));
        }
        ("channel", &[width, ref line @ ..]) if count >= 5 && count % 2 == 1 => {
            return Ok(Shape::Channel { width: sized(width, "width")?, points: points(line) });
        }
        ("disc", _) => "its centre and its radius, as disc(x,y,r)",
        ("rect", _) => "two opposite corners, as rect(x0,y0,x1,y1)",
        ("polygon", _) => "x,y for each of three or more corners",
        _ => "its width, and then x,y for each of two or more points",
    };
    Err(format!("the {name} has the wrong count of numbers ({count}): give {form}"))
}
