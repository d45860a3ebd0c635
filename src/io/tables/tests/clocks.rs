//! Uneven clocks, and frames that were saved out of turn.

use super::{ReadOptions, advised, contents, read_files, refusal};
use crate::tracks::Table;

/// In milliseconds. It starts at 0, and lacks all from 2,000 to 3,000.
fn uneven_times() -> Vec<i64> {
    let waits = [70, 100, 130, 100, 200, 100, 70, 130, 130, 200, 100].into_iter().cycle();
    let times = waits.scan(0, |time, wait| Some(std::mem::replace(time, *time + wait)));
    times.take_while(|&time| time < 5000).filter(|time| !(2000..3000).contains(time)).collect()
}

/// Straight on, at 3 along x and 4 along y in a second. `side` is that of a periodic box.
fn uneven_table(header: &str, side: f64) -> String {
    let row = |(frame, time): (usize, i64)| {
        let [x, y] = [3.0, 4.0].map(|speed| (speed * time as f64 / 1000.0) % side);
        format!("{frame},{time},{x},{y}\n")
    };
    format!("{header}\n{}", uneven_times().into_iter().enumerate().map(row).collect::<String>())
}

fn in_seconds(resample: Option<f64>) -> ReadOptions {
    ReadOptions { resample, time_unit: Some("s".into()), ..ReadOptions::default() }
}

fn assert_straight(table: &Table) {
    let (frames, points) = table.tracks.spots();
    let times = frames.iter().map(|&frame| frame as f64 * table.tracks.interval);
    for (time, [x, y]) in times.zip(points) {
        assert!((x - 3.0 * time).abs() < 1e-9 && (y - 4.0 * time).abs() < 1e-9, "{time}: {x}, {y}");
        assert!(!(2.0..3.0).contains(&time), "a point was put in the gap, at {time}");
    }
    assert!(frames.len() >= 18);
}

#[test]
fn the_advised_step_puts_each_point_where_it_was_at_that_time() {
    for header in ["row,t (ms),x,y", "frame,t (ms),x,y"] {
        let text = uneven_table(header, f64::INFINITY);
        let step = advised(&refusal(&text, &in_seconds(None)), "--resample");
        let table = read_files(&[&text], &in_seconds(Some(step))).unwrap();
        assert_eq!((step, table.tracks.interval, table.is_resampled), (0.2, 0.2, true));
        assert!(table.warnings.iter().all(|warning| !warning.contains("--resample")));
        assert_straight(&table);

        let pooled = read_files(&[&text, &text], &in_seconds(Some(step))).unwrap();
        assert!(pooled.is_resampled && pooled.quality.mended == table.quality.mended);
        assert!(pooled.quality.mended[0].starts_with("--resample"));
        assert_straight(&pooled);
    }
}

#[test]
fn resampling_takes_the_short_way_through_a_periodic_side() {
    let unwrap = Some([5.0; 2]);
    let options = ReadOptions { unwrap, ..in_seconds(Some(0.2)) };
    // The gap is longer than half the box, so only what comes before it can be unwrapped.
    let text: Vec<String> =
        uneven_table("row,t (ms),x,y", 5.0).lines().take(17).map(String::from).collect();
    let mut table = read_files(&[text.join("\n")], &options).unwrap();
    table.mend(&crate::tracks::Mending { unwrap, ..Default::default() }).unwrap();
    let steps = table
        .tracks
        .spots()
        .1
        .windows(2)
        .map(|pair| (pair[1][0] - pair[0][0]).hypot(pair[1][1] - pair[0][1]));
    assert_eq!(steps.map(|length| (1e9 * length).round()).collect::<Vec<_>>(), [1e9; 8]);
}

#[test]
fn a_step_that_cannot_be_used_is_refused() {
    let text = uneven_table("row,t (ms),x,y", f64::INFINITY);
    for (text, options, message) in [
        (&*text, in_seconds(Some(0.02)), "would invent points. Give --resample 0.2"),
        (&text, in_seconds(Some(100.0)), "give a smaller step"),
        (&text, in_seconds(Some(-1.0)), "give a positive time"),
        (&text, ReadOptions { frame_time: Some(1.0), ..in_seconds(Some(0.2)) }, "give only one"),
        ("frame,x,y\n0,0,0\n1,1,1\n", in_seconds(Some(1.0)), "needs a column of times"),
    ] {
        let error = refusal(text, &options);
        assert!(error.contains(message), "{error}");
    }
}

/// One track whose x is its date.
fn dated(column: &str, dates: &[i64]) -> Table {
    let rows: String = dates.iter().map(|date| format!("{date},{date},0\n")).collect();
    read_files(&[format!("{column},x,y\n{rows}")], &ReadOptions::default()).unwrap()
}

#[test]
fn a_stray_frame_is_left_out_of_a_stride_and_named() {
    let steady: Vec<i64> = (1..60).map(|frame| 5 * frame).collect();
    let clean = contents(&dated("frame", &steady));
    for (column, strays, named) in [
        ("frame", &[299][..], "1 point in between: frame 299 of track 1"),
        ("frame", &[1, 296], "2 points in between: frame 1 of track 1, frame 296"),
        ("frame", &[102], "frame 102 of track 1"),
        (
            "t",
            &[299],
            "1 point whose time is off the steady step, at the start or end of a track: line 61",
        ),
        ("t", &[4, 297], "line 61, line 62"),
    ] {
        let table = dated(column, &[&steady, strays].concat());
        assert_eq!((contents(&table), table.tracks.interval), (clean.clone(), 5.0));
        assert!(table.warnings[0].contains(named), "{:?}", table.warnings);
    }
    let shifted: Vec<i64> = steady.iter().map(|frame| frame + 2 * (frame / 150).min(1)).collect();
    let table = dated("frame", &shifted);
    assert_eq!(
        (contents(&table).len(), table.tracks.point_count(), table.tracks.interval),
        (2, 59, 5.0)
    );
}

#[test]
fn a_stretch_at_the_full_rate_is_no_stray() {
    let frames: Vec<i64> = (0..100).map(|frame| 5 * frame).chain(496..500).collect();
    let table = dated("frame", &frames);
    assert_eq!(
        (table.tracks.spots().0, table.tracks.interval, table.warnings.len()),
        (&frames[..], 1.0, 0)
    );
}
