//! The same tracks in any dialect give the same table, and what is ambiguous is refused by line.

mod clocks;
mod forms;
mod likelihoods;
mod mangled;
mod samples;

use std::collections::BTreeMap;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::{ReadOptions, body, delimited};
use crate::Result;
use crate::model::Position;
use crate::tracks::{Skipped, Table};

fn read_with(text: impl AsRef<[u8]>, columns: &str, frame_time: Option<f64>) -> Result<Table> {
    let columns = (!columns.is_empty()).then(|| columns.parse()).transpose()?;
    super::file::read(
        "".as_ref(),
        text.as_ref(),
        &ReadOptions { columns, frame_time, ..ReadOptions::default() },
    )?
    .ok_or_else(|| crate::Error::input(super::parsed::NO_ROWS))
}

fn read(text: &str) -> Table {
    read_with(text, "", None).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

/// As the user's files 0.csv, 1.csv and so on.
fn read_files(files: &[impl AsRef<[u8]>], options: &ReadOptions) -> Result<Table> {
    let folder = tempfile::tempdir().unwrap();
    for (number, bytes) in files.iter().enumerate() {
        std::fs::write(folder.path().join(format!("{number}.csv")), bytes).unwrap();
    }
    super::read(&[folder.path().into()], options)
}

fn refusal(bytes: impl AsRef<[u8]>, options: &ReadOptions) -> String {
    read_files(&[&bytes], options).expect_err(&String::from_utf8_lossy(bytes.as_ref())).to_string()
}

/// The value that a message gives with this flag.
fn advised(message: &str, flag: &str) -> f64 {
    let value = message.split(' ').skip_while(|word| *word != flag).nth(1).expect(message);
    value.trim_end_matches('.').parse().unwrap()
}

/// Each track's frames, counted from its first, and its points.
fn contents(table: &Table) -> Vec<(Vec<i64>, Vec<Position>)> {
    let track = |(_, track): (_, crate::tracks::Track)| {
        let listed =
            track.frames.map(|frames| frames.iter().map(|frame| frame - frames[0]).collect());
        (listed.unwrap_or_else(|| (0..track.points.len() as i64).collect()), track.points.to_vec())
    };
    table.tracks.iter().map(track).collect()
}

/// One way to save a table.
#[derive(Debug, Clone)]
struct Dialect {
    names: [&'static str; 4],
    order: Vec<usize>,
    delimiter: &'static str,
    ending: &'static str,
    title: &'static str,
    encoding: usize,
    /// Decimal comma, quotes, frames as 3.0, text ids, empty rows, gaps as NaN, late frames.
    habits: [bool; 7],
    shuffle: u64,
}

fn dialects() -> impl Strategy<Value = Dialect> {
    use prop::sample::select;
    let names = select(vec![
        ["particle", "frame", "x", "y"],
        ["TRACK_ID", "FRAME", "POSITION_X", "POSITION_Y"],
        ["Trajectory", "Frame", "x (µm)", "y (µm)"],
        ["test", "t", "X", "Y"],
        ["Droplet", "Time [s]", "X_px", "Y_px"],
    ]);
    let titles =
        select(vec!["", "Positions x and y of 3 droplets, run 2", "# made 2024-01-02; x,y in µm"]);
    let order = Just(vec![0, 1, 2, 3, 4]).prop_shuffle();
    let delimiters = select(vec![",", ", ", "\t", ";", " ", "   "]);
    let endings = select(vec!["\n", "\r\n", "\r"]);
    (names, order, delimiters, endings, titles, 0..5usize, any::<[bool; 7]>(), any::<u64>())
        .prop_map(|(names, order, delimiter, ending, title, encoding, habits, shuffle)| Dialect {
            names,
            order,
            delimiter,
            ending,
            title,
            encoding,
            habits,
            shuffle,
        })
}

impl Dialect {
    fn is_timed(&self) -> bool {
        self.names[1].to_lowercase().starts_with('t')
    }

    fn save(&self, tracks: &[BTreeMap<i64, Position>]) -> Vec<u8> {
        let [comma, quoted, float_frames, text_ids, empty_rows, written_gaps, late] = self.habits;
        let comma = comma && (!self.delimiter.starts_with(',') || quoted && self.delimiter == ",");
        let number = |text: String| if comma { text.replace('.', ",") } else { text };
        let line = |cells: [String; 5]| {
            let cell =
                |&at: &usize| if quoted { format!("\"{}\"", cells[at]) } else { cells[at].clone() };
            self.order.iter().map(cell).collect::<Vec<_>>().join(self.delimiter)
        };
        let mut rows = Vec::new();
        for (id, track) in tracks.iter().enumerate() {
            for frame in (0..40).filter(|frame| written_gaps || track.contains_key(frame)) {
                let [x, y] =
                    track.get(&frame).unwrap_or(&[f64::NAN; 2]).map(|at| number(at.to_string()));
                let frame = frame + if late { 3_000_000_000 } else { 0 };
                let date = match (self.is_timed(), float_frames) {
                    (true, _) => format!("{:.3}", frame as f64 / 30.0),
                    (false, true) => format!("{frame}.0"),
                    (false, false) => frame.to_string(),
                };
                let id = if text_ids { format!("é{id}") } else { id.to_string() };
                rows.push(line([id, number(date), x, y, "Infinity".into()]));
            }
        }
        rows.extend(
            empty_rows.then(|| [String::new(), self.delimiter.repeat(4)]).into_iter().flatten(),
        );
        let mut key = self.shuffle;
        rows.sort_by_cached_key(|_| {
            key = key.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            key
        });
        let [id, date, x, y] = self.names.map(String::from);
        let top = [self.title.into(), line([id, date, x, y, "SNR".into()])];
        let text = [&top[..], &rows].concat().join(self.ending);
        let marked = format!("\u{feff}{text}");
        match self.encoding {
            0 => text.into_bytes(),
            1 => marked.into_bytes(),
            2 => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            3 => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            _ => encoding_rs::WINDOWS_1252.encode(&text).0.into_owned(),
        }
    }
}

fn gapped_tracks() -> impl Strategy<Value = Vec<BTreeMap<i64, Position>>> {
    let point =
        [-99_999..99_999i32, -99_999..99_999].prop_map(|at| at.map(|at| f64::from(at) / 100.0));
    let frames = prop::collection::vec((point, prop::bool::weighted(0.2)), 20..40);
    let seen =
        |(frame, (at, lost)): (i64, (Position, bool))| (frame < 12 || !lost).then_some((frame, at));
    let track = frames.prop_map(move |all| (0..).zip(all).filter_map(seen).collect());
    prop::collection::vec(track, 1..5)
}

proptest! {
    #![proptest_config(Config {
        cases: 1500, rng_seed: RngSeed::Fixed(6), failure_persistence: None, ..Config::default()
    })]

    #[test]
    fn the_same_tracks_in_any_form_give_the_same_table(tracks in gapped_tracks(), dialect in dialects()) {
        let table = read_with(dialect.save(&tracks), "", None)?;
        let expected: Vec<(Vec<i64>, Vec<Position>)> = tracks.iter().map(|track| {
            let first = track.keys().next().unwrap();
            track.iter().map(|(frame, point)| (frame - first, *point)).unzip()
        }).collect();
        prop_assert_eq!(contents(&table), expected);
        prop_assert_eq!(table.tracks.interval, if dialect.is_timed() { 1.0 / 30.0 } else { 1.0 });
    }

    #[test]
    fn damage_gives_a_table_or_an_input_error(
        tracks in gapped_tracks(),
        dialect in dialects(),
        damage in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 1..6),
    ) {
        let mut bytes = dialect.save(&tracks);
        for (place, byte) in damage {
            *place.get_mut(&mut bytes) = byte;
        }
        match read_with(bytes, "", None) {
            Ok(table) => {
                prop_assert!(table.tracks.interval > 0.0 && table.tracks.spots().1.as_flattened().iter().all(|at| at.is_finite()));
                prop_assert!(contents(&table).iter().all(|(frames, _)| frames.is_sorted_by(|a, b| a < b)));
            }
            Err(error) => prop_assert!(matches!(error, crate::Error::Input(_))),
        }
    }
}

#[test]
fn trackers_own_layouts_give_the_same_track() {
    for text in [
        "LABEL,ID,TRACK_ID,POSITION_X,POSITION_Y,POSITION_Z,POSITION_T,FRAME\n\
         Label,Spot ID,Track ID,X,Y,Z,T,Frame\nLabel,Spot ID,Track ID,X,Y,Z,T,Frame\n\
         ,,,(micron),(micron),(micron),(sec),\nID9,9,,7,7,0,0,0\n\
         ID3,3,0,4.5,6,0,1.5,3\nID1,1,0,1,2,0,0,0\nID2,2,0,3,4,0,0.5,1\n",
        " \tTrajectory\tFrame\tx\ty\tz\n1\t1\t0\t1\t2\t0\n2\t1\t1\t3\t4\t0\n3\t1\t3\t4.5\t6\t0",
        "frame,y,x,frame,particle\n0,2,1,0,7.0\n1,4,3,1,7\n3,6,4.5,3,7\n",
        "x,y\n1,2\n3,4\n,\n4.5,6\n",
        "frame,x,y,x0,y0,Centroid X,Centroid Y\n0,1,2,1,2,0,0\n1,3,4,1,2,5,5\n3,4.5,6,1,2,7,7\n",
        "frame,Location_Center_X,Location_Center_Y,head_x,head_y\n0,1,2,0,0\n1,3,4,5,5\n3,4.5,6,7,7\n",
        "Title,,\n1,2,\n3,4,\n,,\n4.5,6,\n",
        "frame,x_min,x,y\n-,-,-,-\n0,0,1,2\n1,0,3,4\n3,0,4.5,6\n",
        "id,t,x,y\nA 1,0,1,2\nA\u{a0}1,1,3,4\nA 1,3,4.5,6\n",
        "1 2\n3 4\nnan nan\n4.5 6\n",
        "A title\n0;1;2\n0,04;3;4\n0,12;4,5;6\n",
        "# t x y\n0 1 2\n# refocused\n1 3 4\n3 4.5 6\n",
        "id,t,x,y\n#1,0,1,2\n#1,1,3,4\n#1,3,4.5,6\n",
        "sep=;\nTrack n°;Slice n°;X;Y;note\n1;1;1;2;\"two\nlines\"\n1;2;3;4;\n1;4;4,5;6;\n",
    ] {
        assert_eq!(
            contents(&read(text)),
            [(vec![0, 1, 3], vec![[1., 2.], [3., 4.], [4.5, 6.]])],
            "{text}"
        );
    }
}

#[test]
fn units_the_title_and_what_was_skipped_are_reported() {
    let table =
        read("Run 4\nid,t,x,y\n,(s),(mm),(mm)\n,0,1,1\na,0,1,1\na,0.5,2,2\na,1,,\nb,0,1,1\n");
    assert_eq!(table.skipped, Skipped { without_id: 1, without_position: 1, lone_points: 1 });
    let text =
        [&table.title, &table.length_unit, &table.time_unit].map(|text| text.as_deref().unwrap());
    assert_eq!((text, table.tracks.interval), (["Run 4", "mm", "s"], 0.5));
    assert!(read("worm,x,y\n1,0,0\n1,1,1\n").warnings[0].contains("worm"));
}

#[test]
fn chosen_columns_override_the_names_and_recordings_keep_their_ids_apart() {
    let text = "a,b,x,y,z,u\n1,0,9,9,0,5\n1,1,9,9,1,6\n";
    let table = read_with(text, "id=a,frame=2,x=U,y=z", None).unwrap();
    assert_eq!(table.tracks.spots().1, [[5., 0.], [6., 1.]]);
    assert_eq!(read_with(text, "z=none", None).unwrap().tracks.spots().1, [[9., 9.]; 2]);
    let nameless = read_with("a 0 1 2\na 1 3 4\n", "id=1,frame=2,x=3,y=4", None).unwrap();
    assert_eq!(nameless.tracks.spots().1, [[1., 2.], [3., 4.]]);
    let table = read("movie,particle,frame,x,y\nA,1,0,0,0\nA,1,1,0,1\nB,1,2,0,0\nB,1,3,0,1\n");
    assert_eq!(
        table.tracks.iter().map(|(id, _)| id.to_string()).collect::<Vec<_>>(),
        ["A/1", "B/1"]
    );
}

#[test]
fn coarsely_rounded_times_find_their_frames_or_ask_for_the_frame_time() {
    let stamps = |rate: f64| {
        (0..200)
            .map(|frame| format!("{:.2},{frame},0\n", f64::from(frame) / rate))
            .collect::<String>()
    };
    let gapless: Vec<i64> = (0..200).collect();
    for rate in [24.0, 25.0, 30.0, 40.0] {
        let table = read(&stamps(rate));
        assert_eq!((table.tracks.spots().0, table.tracks.interval), (&gapless[..], 1.0 / rate));
    }
    assert!(read_with(stamps(80.0), "", None).unwrap_err().to_string().contains("--frame-time"));
    assert_eq!(read_with(stamps(60.0), "", Some(1.0 / 60.0)).unwrap().tracks.spots().0, gapless);
}

#[test]
fn what_is_ambiguous_is_refused_with_its_line_and_cause() {
    for (text, message) in [
        (
            "id,frame,x,y\n\n1,0,0,0\n1,1,1,1\n\n1,0,2,2\n",
            "lines 3 and 6 are both frame 0 of track 1",
        ),
        (
            "frame,x,y\r\n0,0,0\r\n0,1,1\r\n",
            "lines 2 and 3 are both frame 0, and no column is a track id",
        ),
        ("id,a,b\n1,2,3\n1,3,4\n", "line 1: found no x and y among the columns id, a, b"),
        ("x,y,z\n0,0,1\n1,1,2\n", "line 3: z varies"),
        ("t,x,y\n0,0,0\n1,0,0\n2,0,0\n3.4,0,0\n4,0,0\n", "line 5: the times are irregular"),
        ("t,x,y\n0,0,0\n0.1,0,0\n0.25,0,0\n0.31,0,0\n0.47,0,0\n", "the times are irregular"),
        ("frame,t,x,y\n0,0,0,0\n1,0.1,0,0\n2,0.7,0,0\n3,0.8,0,0\n", "give --frame-time"),
        ("frame,x,y\n0,0,0\n1.5,1,1\n", "line 3: frame 1.5 is not a whole number"),
        ("frame,x,y\n0,0,0\n,1,1\n", "line 3: the row has a position but no frame"),
        ("x,y\n1,2\n3,oops\n", "line 3: \"oops\" in column y is not a number"),
        ("about 1,2\n3,4\n5,6\n", "line 1: \"about 1\" in column #1 is not a number"),
        ("x,y\n1,5,2,5\n3,5,4,5\n", "line 2 has 4 cells"),
        ("t x y\n0 1 2\n1 3\n", "line 3 has 2 cells"),
        ("x;y\n1,5;2\n1.250;3\n", "line 3 has 1.250 but line 2 has 1,5"),
        ("x,y\n999,5\n\"1,000\",6\n", "line 3: the comma in 1,000"),
        ("x (px),x (um),y\n1,2,3\n", "line 2: the columns x (px) and x (um) differ"),
        ("x (px),y (um)\n1,2\n", "x is in px but y is in um"),
        ("x,y,note\n1,2,\n2,3,\"open\n3,4,\n4,5,\n", "line 3: a quote opens"),
        ("1,0,5,5\n1,1,6,6\n", "line 1: no header names"),
        ("1,5,5\n1,6,6\n", "line 2: there is no header"),
        ("x,y\n", "no row holds two numbers"),
        ("\n", "empty"),
        ("\u{89}PNG\r\n\u{1a}\n\0\0", "neither a dropwake run nor a text table"),
    ] {
        let error = read_with(text, "", None).expect_err(text).to_string();
        assert!(error.contains(message), "{text:?} gave: {error}");
    }
}

#[test]
fn a_table_past_the_size_limit_is_refused() {
    let text = b"x,y\n1,1\n2,2\n3,3\n";
    let read_up_to = |most| {
        let layout = delimited::layout_of(text, &ReadOptions::default())?.unwrap();
        body::read(delimited::Records::new(&text[..], b','), &layout, None, most)
    };
    assert_eq!(read_up_to(3).unwrap().rows.len(), 3);
    let error = read_up_to(2).err().unwrap();
    assert!(error.to_string().contains("line 4: the table is over the limit of 2 rows"));
}

#[test]
fn drift_that_changes_with_time_is_removed_exactly() {
    let mut text = String::from("id,frame,x,y\n");
    for (id, frame) in (0..3).flat_map(|id| (id..20).map(move |frame| (id, frame))) {
        if (id, frame) != (1, 9) {
            text += &format!("{id},{frame},{},{}\n", 10 * id + frame * frame, 3 * frame);
        }
    }
    let mut table = read(&text);
    assert_eq!(table.tracks.subtract_drift(&mut Vec::new()).unwrap().velocity[1], 3.0);
    for (_, points) in contents(&table) {
        // The first step of all is made by one track alone.
        assert!(points[1..].iter().all(|at| (at[0] - points[1][0]).abs() < 1e-9 && at[1] == 0.0));
    }
    assert!(read("x,y\n0,0\n1,1\n").tracks.subtract_drift(&mut Vec::new()).is_err());
}

#[test]
fn each_recording_loses_its_own_drift() {
    let mut text = String::from("movie,particle,frame,x,y\n");
    for (movie, velocity) in [("east", 3), ("west", -3)] {
        for (particle, frame) in
            (0..2).flat_map(|particle| (0..5).map(move |frame| (particle, frame)))
        {
            text += &format!("{movie},{particle},{frame},{},1\n", velocity * frame);
        }
    }
    let mut table = read(&text);
    assert_eq!(table.tracks.subtract_drift(&mut Vec::new()).unwrap().velocity, [0.0; 2]);
    assert_eq!(table.tracks.spots().1, [[0.0, 1.0]; 20]);
}
