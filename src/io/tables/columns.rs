//! Finds the columns by their usual names, or by the user's choice.

use std::str::FromStr;

use super::head::ROW_NAMES;
use crate::config::{FromValue, Parsed, Value};
use crate::error::refuse;
use crate::model::Parameter;
use crate::{Error, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Id,
    Frame,
    Time,
    X,
    Y,
    Z,
    Likelihood,
}

/// Columns that split a table into recordings, in each of which the ids may start again.
const RECORDINGS: &str = "test trial experiment movie video recording fov";
/// Names for a track that may also be names for a spot, so they are the last resort.
const VAGUE_IDS: &str = "id label name";
pub(super) const LIKELIHOODS: &str = "likelihood confidence conf score";
/// Units that may end a name. Those of time are kept apart, because x_min is not x in minutes.
const LENGTH_UNITS: &str = "px pix pixel pixels m cm mm um µm μm nm micron microns";
const TIME_UNITS: &str = "s sec secs seconds ms msec min h";

impl Role {
    pub const ALL: [Self; 7] =
        [Self::Id, Self::Frame, Self::Time, Self::X, Self::Y, Self::Z, Self::Likelihood];

    pub fn name(self) -> &'static str {
        ["id", "frame", "time", "x", "y", "z", "likelihood"][self as usize]
    }

    /// Usual names in lower case without punctuation, the most telling first. `*` is the axis, and `~` any start.
    /// A name with `~` may also end in digits, as CellProfiler's do.
    fn usual_names(self) -> impl Iterator<Item = String> {
        let names = match self {
            Self::Id => {
                "trackid particle trajectory track trackn trackno tracknr tracknumber trackindex \
                 particleid trajectoryid traj trajid tid droplet dropletid drop cellid cell \
                 objectid object ~trackobjectslabel"
            }
            Self::Frame => {
                "frame frames framen frameno framenr framenum framenumber frameindex frameid slice \
                 slicen sliceno slicenumber timeindex timepoint step frameidx imagenumber"
            }
            Self::Time => {
                "t time positiont timestamp elapsedtime seconds datetime clock clocktime trialtime \
                 recordingtime"
            }
            Self::Likelihood => LIKELIHOODS,
            Self::X | Self::Y | Self::Z => {
                "* position* *position pos* *pos *coordinate *coord coord* centroid* *centroid \
                 center* *center centre* *centre locationcenter* *c \
                 ~locationcenter* ~areashapecenter* *body"
            }
        };
        names.split_whitespace().map(move |name| name.replace('*', self.name()))
    }
}

/// Which columns of a table hold the tracks. It is parsed from text such as `id=cell,x=3,y=4`.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct ColumnChoice(Vec<(Role, String)>);

impl FromValue for ColumnChoice {
    fn from_value(value: &Value) -> Parsed<Self> {
        let mut choice = Self::default();
        for item in value.items() {
            let assigned = item.entry().and_then(|(key, column)| {
                let role = match key.to_lowercase().as_str() {
                    "t" => Role::Time,
                    "particle" | "track" => Role::Id,
                    key => Role::ALL.into_iter().find(|role| role.name() == key)?,
                };
                let column = column.to_string().trim().to_owned();
                (!column.is_empty() && choice.of(role).is_none()).then_some((role, column))
            });
            choice.0.push(assigned.ok_or_else(|| {
                format!(
                    "\"{item}\" is not ROLE=COLUMN. Give each of id, frame, time, x, y, z and \
                     likelihood once at most, with a name, a number from 1 or none, as in id=cell,x=3,y=4"
                )
            })?);
        }
        Ok(choice)
    }
}

impl FromStr for ColumnChoice {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::from_value(&Value::Text(text.into())).map_err(Error::input)
    }
}

impl ColumnChoice {
    pub(super) fn of(&self, role: Role) -> Option<&str> {
        self.0.iter().find(|(chosen, _)| *chosen == role).map(|(_, column)| column.as_str())
    }

    pub(super) fn drops(&self, role: Role) -> bool {
        self.of(role).is_some_and(|column| column.eq_ignore_ascii_case("none"))
    }

    /// Gives the role this column, unless the user gave it one.
    pub(super) fn suggest(&mut self, role: Role, column: String) {
        self.0.extend(self.of(role).is_none().then_some((role, column)));
    }
}

/// A column's heading, taken apart.
#[derive(Debug, Clone)]
struct Heading {
    text: String,
    /// The name as [`Role::usual_names`] spells it.
    key: String,
    unit: Option<String>,
}

/// The unit in a heading such as `x (µm)` or `t_s`.
pub(super) fn unit_of(heading: &str) -> Option<String> {
    Heading::new(heading).unit
}

impl Heading {
    fn bears(&self, name: &str) -> bool {
        match name.strip_prefix('~') {
            Some(end) => {
                self.key.trim_end_matches(|letter: char| letter.is_ascii_digit()).ends_with(end)
            }
            None => self.key == name,
        }
    }

    fn new(text: &str) -> Self {
        let (name, bracketed) = text.split_once(['(', '[', '{']).unwrap_or((text, ""));
        let mut unit = bracketed.trim_end_matches([')', ']', '}']).trim();
        let mut words: Vec<&str> = name
            .split(|letter: char| !letter.is_alphanumeric())
            .filter(|word| !word.is_empty())
            .collect();
        if ["x", "y", "z"].contains(&unit.to_lowercase().as_str()) {
            words.push(std::mem::take(&mut unit));
        }
        let is_time = words
            .iter()
            .any(|word| word.eq_ignore_ascii_case("t") || word.to_lowercase().starts_with("time"));
        let units = if is_time { TIME_UNITS } else { LENGTH_UNITS };
        if let [_, .., last] = words[..]
            && units.split(' ').any(|known| known == last.to_lowercase())
        {
            unit = last;
            words.pop();
            words.pop_if(|word| *word == "in");
        }
        let key = words.concat().to_lowercase().replace(|letter: char| !letter.is_ascii(), "");
        Self { text: text.to_owned(), key, unit: (!unit.is_empty()).then(|| unit.to_owned()) }
    }
}

/// Which column plays which role.
#[derive(Debug, Clone)]
pub(super) struct Columns {
    headings: Vec<Heading>,
    /// Several columns may make up an id. For other roles, the later ones have the same name as the
    /// first and must agree with it.
    places: [Vec<usize>; 7],
    named_by_user: [bool; 7],
    /// How many of the id's columns, from the first, name a recording.
    pub recording_parts: usize,
    pub has_header: bool,
}

impl Columns {
    /// Fails if `choice` names a column that is not there.
    pub fn find(header: &[String], choice: &ColumnChoice) -> Result<Self> {
        let mut columns = Self {
            headings: header.iter().map(|text| Heading::new(text)).collect(),
            places: Default::default(),
            named_by_user: Role::ALL.map(|role| choice.of(role).is_some()),
            has_header: true,
            recording_parts: 0,
        };
        for (role, names) in &choice.0 {
            columns.places[*role as usize] = match columns.place_of(names) {
                Err(_) if names.eq_ignore_ascii_case("none") => Vec::new(),
                Err(_) if *role == Role::Id && names.contains('+') => names
                    .split('+')
                    .map(|name| columns.place_of(name.trim()))
                    .collect::<Result<_>>()?,
                place => vec![place?],
            };
        }
        columns.recording_parts = columns.places(Role::Id).len().saturating_sub(1);
        let mut taken = columns.places.concat();
        taken.sort_unstable();
        if let Some(pair) = taken.windows(2).find(|pair| pair[0] == pair[1]) {
            refuse!("--columns gives two roles to column {}", header[pair[0]]);
        }
        // A time column that the user names is not overruled by a frame column that we find.
        columns.named_by_user[Role::Frame as usize] |= columns.has(Role::Time);
        for role in Role::ALL
            .into_iter()
            .filter(|&role| !columns.named_by_user[role as usize])
            .collect::<Vec<_>>()
        {
            let mut places = columns.first_named(role.usual_names());
            if role == Role::Likelihood {
                places =
                    columns.likelihood_beside_x().or(places.first().copied()).into_iter().collect();
            }
            if role == Role::Id && places.is_empty() && columns.are_imaris() {
                places = columns.first_named(["parent"]);
            }
            if role == Role::Id {
                if places.is_empty() {
                    places = columns.first_named(VAGUE_IDS.split(' '));
                }
                let recordings: Vec<usize> =
                    RECORDINGS.split(' ').flat_map(|name| columns.first_named([name])).collect();
                // With no other id, the last of them names the track.
                columns.recording_parts =
                    recordings.len().saturating_sub(usize::from(places.is_empty()));
                // MTrackJ numbers its tracks afresh in each cluster.
                let is_mtrackj =
                    places.first().is_some_and(|&at| columns.headings[at].key == "tid");
                let clusters = if is_mtrackj { columns.first_named(["cid"]) } else { Vec::new() };
                places = [recordings, clusters, places].concat();
            }
            columns.places[role as usize] = places;
        }
        Ok(columns)
    }

    /// The column such as head.score, if x is head.x.
    fn likelihood_beside_x(&self) -> Option<usize> {
        let part = self.headings[*self.places(Role::X).first()?].key.strip_suffix('x')?;
        LIKELIHOODS.split(' ').find_map(|name| self.named(&format!("{part}{name}")))
    }

    /// Whether these are the columns of Imaris's table of positions.
    pub fn are_imaris(&self) -> bool {
        ["unit", "category", "collection"].into_iter().all(|name| self.named(name).is_some())
    }

    /// The first free column of this name, spelled as in [`Role::usual_names`].
    pub fn named(&self, name: &str) -> Option<usize> {
        self.first_named([name]).first().copied()
    }

    /// Gives the role's column this unit, unless its heading has one.
    pub fn assume_unit(&mut self, role: Role, unit: &str) {
        if let Some(&place) = self.places(role).first().filter(|_| !unit.is_empty()) {
            self.headings[place].unit.get_or_insert_with(|| unit.into());
        }
    }

    /// Adds a last column, which is the id.
    pub fn add_id(&mut self, heading: &str) {
        self.places[Role::Id as usize] = vec![self.width()];
        self.headings.push(Heading::new(heading));
    }

    /// These roles in this order, each under its heading.
    pub fn given(roles: &[(Role, String)]) -> Self {
        Self {
            headings: roles.iter().map(|(_, text)| Heading::new(text)).collect(),
            places: Role::ALL.map(|role| {
                roles.iter().position(|(given, _)| *given == role).into_iter().collect()
            }),
            named_by_user: [true; 7],
            recording_parts: 0,
            has_header: true,
        }
    }

    /// Whether two columns have one name, as when pandas also writes an index that repeats a column.
    pub fn are_twins(&self, one: usize, other: usize) -> bool {
        self.headings[one].key == self.headings[other].key && !self.headings[one].key.is_empty()
    }

    /// The columns of a table with no header: as chosen, or else x, y or t, x, y.
    pub fn unnamed(width: usize, choice: &ColumnChoice) -> Result<Self> {
        let header: Vec<String> = (1..=width).map(|number| format!("#{number}")).collect();
        let mut columns = Self { has_header: false, ..Self::find(&header, choice)? };
        if choice.0.is_empty() && (2..=3).contains(&width) {
            columns.places[Role::Time as usize] = (0..width - 2).collect();
            columns.places[Role::X as usize] = vec![width - 2];
            columns.places[Role::Y as usize] = vec![width - 1];
        }
        Ok(columns)
    }

    fn place_of(&self, name: &str) -> Result<usize> {
        let position = |test: &dyn Fn(&Heading) -> bool| self.headings.iter().position(test);
        let key = Heading::new(name).key;
        let numbered =
            name.parse::<usize>().ok().filter(|number| (1..=self.width()).contains(number));
        (numbered.map(|number| number - 1))
            .or_else(|| position(&|heading| heading.text == name))
            .or_else(|| position(&|heading| heading.text.to_lowercase() == name.to_lowercase()))
            .or_else(|| position(&|heading| !key.is_empty() && heading.key == key))
            .ok_or_else(|| {
                let all = self.list(0..self.width(), ", ");
                Error::input(format!("--columns names \"{name}\", but the columns are {all}"))
            })
    }

    /// The free columns that bear the first of `names` that any does.
    fn first_named(&self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<usize> {
        let bearing =
            |name: &str| self.unused().filter(|&at| self.headings[at].bears(name)).collect();
        let mut found = names.into_iter().map(|name| -> Vec<usize> { bearing(name.as_ref()) });
        found.find(|places| !places.is_empty()).unwrap_or_default()
    }

    fn unused(&self) -> impl Iterator<Item = usize> {
        (0..self.width()).filter(|at| !self.places.iter().flatten().any(|place| place == at))
    }

    pub fn list(&self, places: impl IntoIterator<Item = usize>, joint: &str) -> String {
        let names: Vec<&str> = places.into_iter().take(40).map(|at| self.name(at)).collect();
        names.join(joint)
    }

    /// Takes the units from a further header row, such as TrackMate's "(micron)".
    pub fn add_units(&mut self, row: &[String]) {
        for (heading, cell) in self.headings.iter_mut().zip(row) {
            let is_bare =
                LENGTH_UNITS.split(' ').chain(TIME_UNITS.split(' ')).any(|unit| unit == cell);
            let unit = if is_bare { Some(cell.clone()) } else { Heading::new(cell).unit };
            heading.unit = heading.unit.take().or(unit);
        }
    }

    pub fn width(&self) -> usize {
        self.headings.len()
    }

    pub fn name(&self, place: usize) -> &str {
        &self.headings[place].text
    }

    pub fn places(&self, role: Role) -> &[usize] {
        &self.places[role as usize]
    }

    pub fn has(&self, role: Role) -> bool {
        !self.places(role).is_empty()
    }

    pub fn unit(&self, role: Role) -> Option<&str> {
        self.headings[*self.places(role).first()?].unit.as_deref()
    }

    pub fn used(&self) -> Vec<(Role, String)> {
        let names = |role: Role| {
            let count = if role == Role::Id { usize::MAX } else { 1 };
            (role, self.list(self.places(role).iter().copied().take(count), "+"))
        };
        Role::ALL.into_iter().filter(|&role| self.has(role)).map(names).collect()
    }

    pub fn summary(&self) -> String {
        let pairs = self.used().into_iter().map(|(role, name)| format!("{}={name}", role.name()));
        pairs.collect::<Vec<_>>().join(", ")
    }

    /// Whether these are the columns that `dropwake export` writes for a sweep.
    pub fn hold_a_sweep(&self) -> bool {
        let is_parameter = |at: usize| Parameter::ALL.map(Parameter::name).contains(&self.name(at));
        self.width() > 5
            && self.list(0..5, ",") == "particle,frame,t,x,y"
            && (5..self.width()).all(is_parameter)
    }

    /// Warns where an unknown column may be the id or the time that was not found.
    pub fn doubts(&self) -> Vec<String> {
        let unused =
            self.list(self.unused().filter(|&at| !["", ROW_NAMES].contains(&self.name(at))), ", ");
        let lacks = |role: Role| !self.has(role) && !self.named_by_user[role as usize];
        let doubts = [
            (lacks(Role::Id), "no column is a track id, so the rows are one track"),
            (
                lacks(Role::Frame) && lacks(Role::Time),
                "no column is a frame or a time, so each row is one frame",
            ),
        ];
        let raised = doubts.into_iter().filter(|(raised, _)| *raised && !unused.is_empty());
        let row_names = (self.name(0) == ROW_NAMES).then(|| {
            "the header is one name short, so the first column is taken for R's row names".into()
        });
        raised
            .map(|(_, doubt)| format!("{doubt}. If one of {unused} is, name it with --columns"))
            .chain(row_names)
            .collect()
    }
}
