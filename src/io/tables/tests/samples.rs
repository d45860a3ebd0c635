//! The same two tracks in each form that is text, or zipped text.

use std::io::{Cursor, Write};

use crate::model::Position;

pub(super) const FRAMES: i64 = 12;
/// The side of the periodic box, which both tracks cross.
const SIDE: f64 = 16.0;

/// Every form holds these exactly.
pub(super) fn position(track: i64, frame: i64) -> Position {
    [3.0 + 1.25 * frame as f64, (2 - track * frame) as f64 + 0.5 * (frame % 3) as f64]
}

pub(super) fn tracks() -> Vec<(Vec<i64>, Vec<Position>)> {
    let track = |track| (0..FRAMES).map(|frame| (frame, position(track, frame))).unzip();
    vec![track(1), track(2)]
}

pub(super) fn each_frame(text: impl Fn(i64) -> String) -> String {
    (0..FRAMES).map(text).collect()
}

/// `block` takes a track's number, and what `spot` made of its track, frame and position.
pub(super) fn each_track(
    block: impl Fn(i64, String) -> String,
    spot: impl Fn(i64, i64, Position) -> String,
) -> String {
    [1, 2]
        .map(|track| block(track, each_frame(|frame| spot(track, frame, position(track, frame)))))
        .concat()
}

pub(super) fn table(header: &str, spot: impl Fn(i64, i64, Position) -> String) -> String {
    format!(
        "{header}\n{}",
        each_track(|_, rows| rows, |track, frame, at| spot(track, frame, at) + "\n")
    )
}

/// A position's image, and its shares of the edges within it, in a box whose second edge leans by `tilt`.
pub(super) fn wrapped([x, y]: Position, tilt: f64) -> (Position, Position) {
    let shares = [(x - tilt * y / SIDE) / SIDE, y / SIDE];
    (shares.map(f64::floor), shares.map(|share| share - share.floor()))
}

/// The atoms' order changes from frame to frame.
pub(super) fn dump(bounds: &str, columns: &str, atom: impl Fn(Position) -> String) -> String {
    each_frame(|frame| {
        let atoms = [1 + frame % 2, 2 - frame % 2]
            .map(|id| format!("{id} 1 {}\n", atom(position(id, frame))));
        format!(
            "ITEM: TIMESTEP\n{}\nITEM: NUMBER OF ATOMS\n2\nITEM: BOX BOUNDS {bounds}\nITEM: ATOMS id type {columns}\n{}",
            50 * frame,
            atoms.concat()
        )
    })
}

pub(super) const UPRIGHT: &str = "pp pp pp\n0 16\n0 16\n-1 1";
pub(super) const TILTED: &str = "xy xz yz pp pp pp\n-4 16 -4\n0 16 0\n-1 1 0";

pub(super) fn xyz(
    comment: impl Fn(i64) -> String,
    atom: impl Fn(i64, Position) -> String,
) -> String {
    each_frame(|frame| {
        let atoms = [1, 2].map(|id| format!("X {}\n", atom(id, position(id, frame))));
        format!("2\n{}\n{}", comment(frame), atoms.concat())
    })
}

fn extended_xyz(images: &str) -> String {
    let properties = format!("Properties=species:S:1:pos:R:3:id:I:1:{images}:I:3");
    xyz(
        |frame| format!("Lattice=\"16 0 0 4 16 0 0 0 2\" {properties} Time={}", 0.1 * frame as f64),
        |id, at| {
            let ([i, j], [a, b]) = wrapped(at, 4.0);
            format!("{} {} 0 {id} {i} {j} 0", SIDE * a + 4.0 * b, SIDE * b)
        },
    )
}

pub(super) fn excel_row(cells: &[&str]) -> String {
    let cell = |text: &&str| format!("<Cell><Data ss:Type=\"String\">{text}</Data></Cell>");
    format!("<Row>{}</Row>\n", cells.iter().map(cell).collect::<String>())
}

pub(super) fn excel(sheets: &[String]) -> String {
    let sheet = |(number, rows)| {
        format!("<Worksheet ss:Name=\"S{number}\"><Table>{rows}</Table></Worksheet>")
    };
    format!(
        "<?xml version=\"1.0\"?>\n<Workbook>{}</Workbook>",
        (1..).zip(sheets).map(sheet).collect::<String>()
    )
}

/// With a table of points above the tracks and one of stopwatches below, and times that pass a minute.
pub(super) fn kinovea(time: impl Fn(i64) -> String) -> String {
    let points = [&["Points"][..], &["Name", "X", "Y", "Time"], &["Marker 1", "5", "6", "0.00"]]
        .map(excel_row)
        .concat();
    let top = [
        &[][..],
        &["Track"],
        &["Label :", "a &amp; b"],
        &["Coords (x,y:cm; t:time)"],
        &["x", "y", "t"],
    ];
    let tracks = each_track(
        |_, rows| top.map(excel_row).concat() + &rows,
        |_, frame, [x, y]| excel_row(&[&x.to_string(), &y.to_string(), &time(5980 + 4 * frame)]),
    );
    let watches = [&[][..], &["Stopwatches"], &["Label", "Duration"], &["Lap", "1.50"]]
        .map(excel_row)
        .concat();
    excel(&[points + &tracks + &watches])
}

pub(super) fn kinovea_time(hundredths: i64) -> String {
    let minutes = if hundredths < 6000 { "" } else { "1:" };
    format!("{minutes}{:02}.{:02}", hundredths / 100 % 60, hundredths % 100)
}

pub(super) fn zipped(parts: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let stored =
        zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (name, bytes) in parts {
        archive.start_file(*name, stored).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

pub(super) fn ods(content: &[u8]) -> Vec<u8> {
    zipped(&[("content.xml", content)])
}

/// As older pandas writes it, with text and dates in `office:value`, and an id merged over each track.
pub(super) fn ods_content() -> String {
    let cell = |kind: &str, value: &str| {
        format!(
            "<table:table-cell office:value-type=\"{kind}\" office:value=\"{value}\"><office:annotation><text:p>note</text:p></office:annotation><text:p>{value}</text:p></table:table-cell>"
        )
    };
    let row = |cells: String| format!("<table:table-row>{cells}</table:table-row>");
    let rows = each_track(
        |_, rows| rows,
        |track, frame, [x, y]| {
            let merged = format!("table-cell table:number-rows-spanned=\"{FRAMES}\" ");
            let id = match frame {
                0 => cell("string", &format!("drop {track}")).replace("table-cell ", &merged),
                _ => "<table:covered-table-cell/>".into(),
            };
            let date = cell("date", &format!("2025-01-31T10:00:{frame:02}"));
            row([id, date, cell("float", &x.to_string()), cell("float", &y.to_string())].concat())
        },
    );
    let header = row(["id", "time", "x", "y"].map(|name| cell("string", name)).concat());
    let rest = "<table:table-row table:number-rows-repeated=\"1048000\"><table:table-cell table:number-columns-repeated=\"16384\"/></table:table-row>";
    format!(
        "<office:document-content><table:table table:name=\"spots\">{header}{rows}{rest}</table:table></office:document-content>"
    )
}

/// A workbook that asks to be calculated. Its style 1 is a time.
pub(super) fn xlsx(sheet: &[u8]) -> Vec<u8> {
    let relation = |kind: &str, target: &str| {
        let kind =
            format!("http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}");
        format!(
            "<Relationships><Relationship Id=\"one\" Type=\"{kind}\" Target=\"{target}\"/></Relationships>"
        )
    };
    zipped(&[
        ("_rels/.rels", relation("officeDocument", "xl/workbook.xml").as_bytes()),
        ("xl/workbook.xml", b"<workbook><sheets><sheet name=\"spots\" sheetId=\"1\" r:id=\"one\"/></sheets><calcPr fullCalcOnLoad=\"1\"/></workbook>"),
        ("xl/_rels/workbook.xml.rels", relation("worksheet", "worksheets/sheet1.xml").as_bytes()),
        ("xl/styles.xml", b"<styleSheet><cellXfs><xf numFmtId=\"0\"/><xf numFmtId=\"47\"/></cellXfs></styleSheet>"),
        ("xl/worksheets/sheet1.xml", sheet),
    ])
}

/// With merged ids, time cells at 1,500 frames a second, and an unused formula. `x_cell` makes the content of x's cell.
pub(super) fn xlsx_sheet(x_cell: impl Fn(f64) -> String) -> String {
    let header = ["id", "time", "x", "y", "speed"]
        .map(|name| format!("<c t=\"str\"><v>{name}</v></c>"))
        .concat();
    let rows = each_track(
        |_, rows| rows,
        |track, frame, [x, y]| {
            let id = if frame == 0 { format!("<c><v>{track}</v></c>") } else { "<c/>".into() };
            let days = 0.5 + frame as f64 / 1500.0 / 86_400.0;
            format!(
                "<row>{id}<c s=\"1\"><v>{days}</v></c><c>{}</c><c><v>{y}</v></c><c><f>1</f><v>0</v></c></row>",
                x_cell(x)
            )
        },
    );
    let merged = "<mergeCells><mergeCell ref=\"A2:A13\"/><mergeCell ref=\"A14:A25\"/></mergeCells>";
    format!("<worksheet><sheetData><row>{header}</row>{rows}</sheetData>{merged}</worksheet>")
}

pub(super) fn deeplabcut(likelihood: impl Fn(i64, i64) -> f64) -> String {
    let header = "scorer,n,n,n,n,n,n\nindividuals,a,a,a,b,b,b\nbodyparts,c,c,c,c,c,c\ncoords,x,y,likelihood,x,y,likelihood\n";
    let cells = |track, frame| {
        let [x, y] = position(track, frame);
        format!("{x},{y},{}", likelihood(track, frame))
    };
    header.to_owned()
        + &each_frame(|frame| format!("{frame},{},{}\n", cells(1, frame), cells(2, frame)))
}

pub(super) fn imaris() -> String {
    let header = " \nPosition\n ==== \nPosition X,Position Y,Position Z,Unit,Category,Collection,Time,Parent,ID,";
    table(header, |track, frame, [x, y]| {
        format!("{x},{y},2,µm,Spot,Position,{},{track},{track}{frame},", frame + 1)
    })
}

/// A file's text, and what makes the file of it.
pub(super) struct Sample {
    pub text: String,
    pub pack: fn(&[u8]) -> Vec<u8>,
    pub interval: f64,
}

pub(super) fn all() -> Vec<Sample> {
    let plain = |[x, y]: Position| format!("{x} {y} 0");
    let scaled = |tilt: f64| {
        move |at| {
            let ([i, j], [a, b]) = wrapped(at, tilt);
            format!("{a} {b} 0.5 {i} {j} 0")
        }
    };
    let with_images = |at| {
        let ([i, j], [a, b]) = wrapped(at, 0.0);
        format!("{j} {i} {} {}", SIDE * a, SIDE * b)
    };
    let detection = |_, frame, [x, y]: Position| {
        format!("<detection t=\"{frame}\" type=\"1\" x=\"{x}\" y=\"{y}\" z=\"0\"/>\n")
    };
    let particles = each_track(|_, spots| format!("<particle>{spots}</particle>"), detection);
    let filled_in = "<detection t=\"12\" type=\"2\" x=\"0\" y=\"0\" z=\"0\"/>";
    let icy_tracks =
        each_track(|_, spots| format!("<track id=\"-7\">{spots}{filled_in}</track>"), detection);
    let merged_ids = each_track(
        |_, rows| rows,
        |track, frame, [x, y]| {
            let row = excel_row(&[&frame.to_string(), &x.to_string(), &y.to_string()]);
            let id = format!(
                "<Row><Cell ss:MergeDown=\"11\"><Data>{track}</Data><Comment><Data>9</Data></Comment></Cell><Cell>"
            );
            row.replace("<Row><Cell>", if frame == 0 { &id } else { "<Row><Cell ss:Index=\"2\">" })
        },
    );
    let texts = [
        (dump(UPRIGHT, "xu yu zu", plain), 50.0),
        (dump(UPRIGHT, "iy ix x y", with_images), 50.0),
        (dump(UPRIGHT, "xsu ysu ix iy", |[x, y]| format!("{} {} 1 1", x / SIDE, y / SIDE)), 50.0),
        (dump(TILTED, "xs ys zs ix iy iz", scaled(-4.0)), 50.0),
        (
            dump(
                "abc origin pp pp pp\n16 0 0 0\n4 16 0 0\n0 0 2 -1",
                "xs ys zs ix iy iz",
                scaled(4.0),
            ),
            50.0,
        ),
        (xyz(|_| String::new(), |_, at| plain(at)), 1.0),
        (xyz(|frame| format!("Atoms. Timestep: {}", 20 * frame), |_, at| plain(at)), 20.0),
        (
            xyz(|frame| format!(" i = {frame}, time = {}, E = -3.5", 2 * frame), |_, at| plain(at)),
            2.0,
        ),
        (extended_xyz("map_shift"), 0.1),
        (extended_xyz("periodic_image"), 0.1),
        (format!("<root><TrackContestISBI2012>{particles}</TrackContestISBI2012></root>"), 1.0),
        (
            format!(
                "<root><trackfile version=\"1\"/><trackgroup>{icy_tracks}</trackgroup><linklist/></root>"
            ),
            1.0,
        ),
        (format!("<Tracks frameInterval=\"2\">{particles}</Tracks>"), 2.0),
        (
            each_track(
                |_, rows| format!("\ntrack #,0.0\n,,t,x,y,z,virtual\n{rows},,12,0,0,0,1\n"),
                |_, frame, [x, y]| format!(",,{frame},{x},{y},0,0\n"),
            ),
            1.0,
        ),
        (
            each_track(
                |track, rows| format!("# Trajectory {track}\n# frame x y\n{rows}\n"),
                |_, frame, [x, y]| format!("{frame} {x} {y}\n"),
            ),
            1.0,
        ),
        (kinovea(kinovea_time), 0.04),
        (
            kinovea(|time| {
                format!("0:{:02}:{:02}:{:02}", time / 6000, time / 100 % 60, time % 100)
            }),
            0.04,
        ),
        (excel(&[excel_row(&["notes"]), excel_row(&["id", "frame", "x", "y"]) + &merged_ids]), 1.0),
        (deeplabcut(|_, _| 0.9), 1.0),
        (
            table(
                "track,frame_idx,instance.score,head.x,head.y,head.score",
                |track, frame, [x, y]| format!("t{track},{frame},0.{frame},{x},{y},1.02"),
            ),
            1.0,
        ),
        (imaris(), 1.0),
        (
            table(
                "\"Number of header lines:\";\"3\"\nTrial time;Recording time;X center;Y center;Object\ns;s;cm;cm;",
                |track, frame, [x, y]| {
                    format!("{};{frame};{x};{y};{track}", 7.0 + 0.5 * frame as f64)
                },
            ),
            0.5,
        ),
    ];
    let mut samples =
        Vec::from(texts.map(|(text, interval)| Sample { text, pack: <[u8]>::to_vec, interval }));
    samples.push(Sample { text: ods_content(), pack: ods, interval: 1.0 });
    samples.push(Sample {
        text: xlsx_sheet(|x| format!("<f>1</f><v>{x}</v>")),
        pack: xlsx,
        interval: 1.0 / 1500.0,
    });
    samples
}
