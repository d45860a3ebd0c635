//! The time to read and analyse measured tracks in each form, at one size and at ten times that.

use std::error::Error;
use std::io::{Cursor, Write};
use std::time::Instant;

const FRAMES: usize = 1000;

type Saved = Result<Vec<u8>, Box<dyn Error>>;

/// Tracks on circles.
fn position(track: usize, frame: usize) -> [f64; 2] {
    let (y, x) = (track as f64 + frame as f64 / (20 + track % 30) as f64).sin_cos();
    [x, y].map(|at| (99_000.0 * at).round() / 1000.0)
}

/// What `spot` makes of each frame of a track. Every 50th is missing.
fn spots(track: usize, spot: impl Fn(usize, [f64; 2]) -> String) -> String {
    (0..FRAMES)
        .filter(|frame| frame % 50 != 49)
        .map(|frame| spot(frame, position(track, frame)))
        .collect()
}

fn csv(tracks: usize, first_frame: usize) -> Saved {
    let rows = (0..tracks).map(|track| {
        spots(track, |frame, [x, y]| format!("{track},{},{x},{y}\n", first_frame + frame))
    });
    Ok(["particle,frame,x,y\n".into()].into_iter().chain(rows).collect::<String>().into())
}

fn wide(tracks: usize) -> Saved {
    let line = |cells: &dyn Fn(usize) -> String| {
        (0..tracks).map(cells).collect::<Vec<_>>().join(",") + "\n"
    };
    let row = |frame| line(&|track| position(track, frame).map(|at| at.to_string()).join(","));
    Ok((line(&|track| format!("x{track},y{track}")) + &(0..FRAMES).map(row).collect::<String>())
        .into())
}

fn npy(tracks: usize) -> Saved {
    let header =
        format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({FRAMES}, {tracks}, 2), }}");
    let values =
        (0..FRAMES).flat_map(|frame| (0..tracks).flat_map(move |track| position(track, frame)));
    let start = [b"\x93NUMPY\x01\x00\x76\x00", format!("{header:117}\n").as_bytes()].concat();
    Ok(start.into_iter().chain(values.flat_map(f64::to_le_bytes)).collect())
}

fn xml(tracks: usize) -> Saved {
    let detection =
        |frame, [x, y]: [f64; 2]| format!("<detection t=\"{frame}\" x=\"{x}\" y=\"{y}\"/>\n");
    let particles: String = (0..tracks)
        .map(|track| format!("<particle>{}</particle>", spots(track, detection)))
        .collect();
    Ok(format!("<Tracks>{particles}</Tracks>").into())
}

fn lammps(tracks: usize) -> Saved {
    let frame = |frame: usize| {
        let atom = |track| {
            format!("{track} {}\n", position(track, frame).map(|at| at.to_string()).join(" "))
        };
        format!(
            "ITEM: TIMESTEP\n{frame}\nITEM: NUMBER OF ATOMS\n{tracks}\nITEM: BOX BOUNDS ff ff pp\n-99 99\n-99 99\n-1 1\nITEM: ATOMS id xu yu\n{}",
            (0..tracks).map(atom).collect::<String>()
        )
    };
    Ok((0..FRAMES).map(frame).collect::<String>().into())
}

fn xlsx(tracks: usize) -> Saved {
    let row = |cells: [String; 4]| format!("<row>{}</row>", cells.concat());
    let header =
        row(["particle", "frame", "x", "y"].map(|name| format!("<c t=\"str\"><v>{name}</v></c>")));
    let numbers = |track: usize| {
        spots(track, |frame, [x, y]| {
            row([track as f64, frame as f64, x, y].map(|value| format!("<c><v>{value}</v></c>")))
        })
    };
    let sheet = format!(
        "<worksheet><sheetData>{header}{}</sheetData></worksheet>",
        (0..tracks).map(numbers).collect::<String>()
    );
    let relation = |kind: &str, target: &str| {
        let kind =
            format!("http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}");
        format!(
            "<Relationships><Relationship Id=\"one\" Type=\"{kind}\" Target=\"{target}\"/></Relationships>"
        )
    };
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in [
        ("_rels/.rels", relation("officeDocument", "xl/workbook.xml")),
        ("xl/workbook.xml", "<workbook><sheets><sheet name=\"spots\" sheetId=\"1\" r:id=\"one\"/></sheets></workbook>".into()),
        ("xl/_rels/workbook.xml.rels", relation("worksheet", "worksheets/sheet1.xml")),
        ("xl/worksheets/sheet1.xml", sheet),
    ] {
        archive.start_file(name, zip::write::SimpleFileOptions::default())?;
        archive.write_all(text.as_bytes())?;
    }
    Ok(archive.finish()?.into_inner())
}

/// The shorter of two timings.
fn seconds(saved: Saved) -> Result<f64, Box<dyn Error>> {
    let file = tempfile::NamedTempFile::new()?;
    std::fs::write(&file, saved?)?;
    (0..2).try_fold(f64::INFINITY, |best, _| {
        let start = Instant::now();
        dropwake::analyze(&file)?;
        Ok(best.min(start.elapsed().as_secs_f64()))
    })
}

fn main() -> Result<(), Box<dyn Error>> {
    let compare = |name: &str, tracks: usize, save: fn(usize) -> Saved| {
        let [large, small] = [seconds(save(tracks))?, seconds(save(tracks / 10))?];
        println!(
            "{name}: {} positions in {large:.2} s, {:.1} times as long as a tenth of them",
            tracks * FRAMES,
            large / small
        );
        Ok::<(), Box<dyn Error>>(())
    };
    compare("CSV", 10_000, |tracks| csv(tracks, 0))?;
    compare("npy", 10_000, npy)?;
    compare("wide CSV", 1000, wide)?;
    compare("XML", 1000, xml)?;
    compare("LAMMPS", 1000, lammps)?;
    compare("xlsx", 1000, xlsx)?;
    println!(
        "frame numbers in the billions: {:.2} times as long",
        seconds(csv(1000, 3_000_000_000))? / seconds(csv(1000, 0))?
    );
    Ok(())
}
