//! Each form gives the tracks that were put in it, and what is wrong with one is named.

use super::samples::{
    self, TILTED, UPRIGHT, dump, excel, excel_row, wrapped, xlsx, xlsx_sheet, xyz,
};
use super::{ReadOptions, contents, read_files, refusal};
use crate::tracks::{Fault, Table};

fn read(bytes: impl AsRef<[u8]>) -> Table {
    read_files(&[bytes], &ReadOptions::default()).unwrap()
}

fn unwrapped_dump() -> String {
    dump(UPRIGHT, "xu yu", |[x, y]| format!("{x} {y}"))
}

fn wrapped_dump(bounds: &str, tilt: f64) -> String {
    dump(bounds, "xs ys", |at| wrapped(at, tilt).1.map(|share| share.to_string()).join(" "))
}

#[test]
fn every_form_gives_the_same_tracks_and_no_finding() {
    for samples::Sample { text, pack, interval } in samples::all() {
        for text in [text.replace('\n', "\r\n"), text] {
            let table = read_files(&[pack(text.as_bytes())], &ReadOptions::default())
                .unwrap_or_else(|error| panic!("{error}\n{text}"));
            assert_eq!(contents(&table), samples::tracks(), "{text}");
            assert_eq!(
                (table.tracks.interval, table.quality.findings),
                (interval, vec![]),
                "{text}"
            );
        }
    }
}

#[test]
fn units_are_taken_from_wherever_a_form_has_them() {
    let timed = samples::each_frame(|frame| {
        let rest = format!(
            "ITEM: NUMBER OF ATOMS\n1\nITEM: BOX BOUNDS {UPRIGHT}\nITEM: ATOMS id xu yu\n1 3 2"
        );
        format!("ITEM: TIME\n{}\nITEM: TIMESTEP\n{}\n{rest}\n", 500 * frame, 10 * frame)
    });
    for (text, frame_time, x, interval) in [
        (format!("ITEM: UNITS\nmicro\n{timed}"), None, 0.003, 0.0005),
        (samples::kinovea(samples::kinovea_time), None, 30.0, 0.04),
        (samples::imaris(), Some(2.0), 0.003, 2.0),
    ] {
        let (length_unit, time_unit) = (Some("mm".into()), Some("s".into()));
        let options = ReadOptions { length_unit, time_unit, frame_time, ..ReadOptions::default() };
        let table = read_files(&[&text], &options).unwrap();
        assert_eq!((table.tracks.spots().1[0][0], table.tracks.interval), (x, interval), "{text}");
        assert_eq!(table.quality.findings, [], "{text}");
    }
    let seconds = ReadOptions { time_unit: Some("s".into()), ..ReadOptions::default() };
    let findings = read_files(&[samples::imaris()], &seconds).unwrap().quality.findings;
    assert!(findings[0].message().contains("in frame, but --units labels them s"));
}

#[test]
fn atoms_may_come_and_go_and_their_types_are_named() {
    let text = unwrapped_dump().replacen("ATOMS\n2\n", "ATOMS\n3\n", 2).replacen(
        "xu yu\n",
        "xu yu\n7 2 0 1\n",
        2,
    );
    let table = read(text);
    assert_eq!(contents(&table)[..2], samples::tracks());
    assert_eq!(contents(&table)[2], (vec![0, 1], vec![[0.0, 1.0]; 2]));
    assert!(table.warnings[0].contains("types 1, 2 are pooled"));
}

#[test]
fn a_wrapped_dump_names_its_box_and_is_mended_by_that() {
    let text = wrapped_dump(UPRIGHT, 0.0);
    let findings = read(&text).quality.findings;
    assert!(
        findings[0].fault == Fault::Wrapping && findings[0].message().contains("--unwrap 16,16")
    );
    let unwrap = Some([16.0; 2]);
    let mut table = read_files(&[text], &ReadOptions { unwrap, ..ReadOptions::default() }).unwrap();
    table.mend(&crate::tracks::Mending { unwrap, ..Default::default() }).unwrap();
    assert_eq!((contents(&table), table.quality.findings), (samples::tracks(), vec![]));
}

#[test]
fn a_single_animal_of_sleaps_needs_its_body_part_and_no_track() {
    let text = "track,frame_idx,a.x,a.y,a.score,b.x,b.y,b.score\n,0,9,9,1,1,2,1\n,1,9,9,1,3,4,1\n";
    assert!(refusal(text, &ReadOptions::default()).contains("--body-part. There are a, b"));
    let table =
        read_files(&[text], &ReadOptions { body_part: Some("b".into()), ..ReadOptions::default() })
            .unwrap();
    assert_eq!(table.tracks.spots().1, [[1.0, 2.0], [3.0, 4.0]]);
    assert!(table.columns.contains(&("likelihood", "b.score".into())));
    assert_eq!(table.tracks.iter().next().unwrap().0.to_string(), "1");
}

#[test]
fn a_title_is_no_count_of_particles_and_no_name_of_a_block() {
    for title in ["3", "Track 3"] {
        let table = read(format!("{title}\nframe x y z\n0 1 2 0\n1 3 4 0\n2 5 6 0\n"));
        assert_eq!((table.title.as_deref(), table.tracks.point_count()), (Some(title), 3));
    }
}

#[test]
fn files_with_no_rows_are_skipped_among_others() {
    let header_only = excel(&[excel_row(&["frame", "x", "y"])]);
    let files = [
        "",
        "frame,x,y\n0,1,2\n1,3,4\n",
        "Run 2\nframe,x,y\n,mm,mm\n",
        "x1,y1,x2,y2\n",
        &header_only,
    ];
    let table = read_files(&files, &ReadOptions::default()).unwrap();
    assert_eq!((table.files, table.tracks.point_count()), (1, 2));
    assert_eq!(
        table.warnings,
        ["skipped what is empty, or has only a header: 0.csv, 2.csv, 3.csv, 4.csv"]
    );
    let error =
        |files: &[&str]| read_files(files, &ReadOptions::default()).unwrap_err().to_string();
    assert!(error(&[files[0], files[2]]).contains("each of 0.csv, 1.csv is empty"));
    assert_eq!(read("1 2\n3 4\n# x y\n").tracks.point_count(), 2);
    assert!(error(&[files[1], "frame,x,y\n0,1,oops\n"]).contains("oops"));
}

#[test]
fn what_cannot_be_trusted_in_a_form_is_refused_with_its_cause() {
    let plain_xyz = xyz(|_| String::new(), |_, [x, y]| format!("{x} {y} 0"));
    let block = "track #,0\nt,x,y\n0,1,2\n1,3,4\n";
    let two_rows = [["x", "y"], ["1", "2"], ["3", "4"]].map(|row| excel_row(&row)).concat();
    let texts = [
        (wrapped_dump(TILTED, -4.0), "tilted periodic box"),
        (unwrapped_dump().replace("id type", "mol type"), "line 9: the atoms have no id"),
        (
            unwrapped_dump().replacen("ATOMS\n2", "ATOMS\n3", 1),
            "line 12: \"ITEM: TIMESTEP\" is not particle 3 of 3",
        ),
        (
            unwrapped_dump().replacen("ATOMS\n2", "ATOMS\n1", 1),
            "line 11: \"2 1 3 2\" is not an ITEM",
        ),
        (unwrapped_dump().replacen("ATOMS\n2", "ATOMS\n4000000000", 1), "over the limit"),
        (unwrapped_dump().replacen("xu yu", "x y", 1), "in another way than the first"),
        (unwrapped_dump() + "ITEM: TIMESTEP\n600\n", "ends within a frame"),
        (dump(UPRIGHT, "xu yu zu", |[x, y]| format!("{x} {y} {x}")), "--columns z=none"),
        (plain_xyz + "1\n\nX 0 0 0\n", "no id says which are which"),
        ("2\n\nX 0 0 0\nX 1 1 0\n".into(), "a single frame"),
        (format!("{block}track #,1\nt,y,x\n0,1,2\n"), "line 6: this header differs"),
        (format!("{block}2,lost,5\n"), "line 5: \"lost\" in column x"),
        (format!("{block}\nmeans\n1,2,3\n"), "line 7: these numbers are under no track's name"),
        (samples::imaris().replacen("µm", "mm", 1), "line 6 is in µm but line 5 is in mm"),
        (excel(&[two_rows.clone(), two_rows.clone()]), "choose one of S1, S2 with --sheet"),
        (
            excel(&[two_rows.replace(
                "<Cell><Data ss:Type=\"String\">3</Data></Cell>",
                "<Cell ss:Formula=\"=1\"/>",
            )]),
            "line 3: column x has a formula",
        ),
        (
            excel(
                &[two_rows + &excel_row(&["1"]).replace("<Row>", "<Row ss:Index=\"999999999\">")],
            ),
            "over the limit",
        ),
        (excel(&vec![String::new(); 1001]), "limit of 1000 sheets"),
        (format!("<root>{}", "<a>".repeat(100)), "limit of 64 levels"),
        (format!("<Workbook>{}", "<a>".repeat(100)), "limit of 64 levels"),
    ];
    let repeated = samples::ods_content().replacen(
        "<table:table-row>",
        "<table:table-row table:number-rows-repeated=\"9999999\">",
        1,
    );
    let packed = [
        (xlsx(xlsx_sheet(|_| "<f>1</f><v/>".into()).as_bytes()), "line 2: column x has a formula"),
        (xlsx(xlsx_sheet(|_| "<f>1</f><v>0</v>".into()).as_bytes()), "column x has a formula"),
        (samples::ods(repeated.as_bytes()), "over the limit"),
    ];
    for (bytes, message) in
        texts.map(|(text, message)| (text.into_bytes(), message)).into_iter().chain(packed)
    {
        let error = refusal(bytes, &ReadOptions::default());
        assert!(error.contains(message), "{message:?} is not in: {error}");
    }
}
