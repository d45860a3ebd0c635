//! Arenas from pictures and tables, and what is said of bad ones.

use image::{DynamicImage, ImageBuffer, Luma, Rgba};

use crate::harness::Scratch;

const BRIEF: &str =
    "run --backend cpu --mu 1 --duration 0.05 --trajectories 1 --seed 1 --overwrite -o run.h5";

/// The share of a pixel that a disc covers, up and to the right of a picture's centre.
fn cover(column: u32, row: u32) -> f64 {
    (30.5 - (f64::from(column) - 59.5).hypot(f64::from(row) - 34.5)).clamp(0.0, 1.0)
}

fn painted(liquid: [u8; 4], wall: [u8; 4]) -> DynamicImage {
    let mixed =
        |share: f64| {
            Rgba([0, 1, 2, 3].map(|at| {
                (f64::from(liquid[at]) * share + f64::from(wall[at]) * (1.0 - share)) as u8
            }))
        };
    ImageBuffer::from_fn(100, 80, |column, row| mixed(cover(column, row))).into()
}

#[test]
fn grey_edges_colour_transparency_and_16_bits_give_the_same_disc() {
    let scratch = Scratch::new();
    let dim: DynamicImage = ImageBuffer::from_fn(100, 80, |column, row| {
        Luma([(200.0 + 3000.0 * cover(column, row)) as u16])
    })
    .into();
    let pictures = [
        ("grey.png", painted([255; 4], [0, 0, 0, 255]).into_luma8().into()),
        ("colour.tif", painted([250, 240, 120, 255], [30, 60, 200, 255]).into_rgb8().into()),
        ("clear walls.png", painted([255; 4], [255, 255, 255, 0])),
        ("clear liquid (1).png", painted([0; 4], [0, 0, 0, 255])),
        ("camera.tiff", dim.clone()),
        ("camera.png", dim),
    ];
    for (name, picture) in pictures {
        picture.save(scratch.path(name)).unwrap();
        let (_, warned) = scratch.expect(&format!("{BRIEF} --arena '{name}' --arena-pixel 0.2"), 0);
        assert!(!warned.contains("warning"), "{name}: {warned}");
        let walls = scratch.dataset("run.h5", "parameters/walls");
        let corners = walls.as_chunks::<2>().0.iter().filter(|at| at[0].is_finite());
        let off = corners.map(|[x, y]| ((x - 2.0).hypot(y - 1.0) - 6.0).abs()).fold(0.0, f64::max);
        assert!(off < 0.2 * 0.2, "{name}: {off}");
    }
    std::fs::remove_file(scratch.path("camera.png")).unwrap();
    scratch.ok("run run.h5 -o again.h5");
    assert_eq!(scratch.dataset("run.h5", "position"), scratch.dataset("again.h5", "position"));
}

#[test]
fn a_table_is_blocks_with_its_first_row_on_top_and_lies_beside_its_config() {
    let scratch = Scratch::new();
    std::fs::create_dir(scratch.path("chip")).unwrap();
    scratch.write("chip/run.toml", "arena = 'plan.csv'\narena_pixel = 4\nstart = [-2, 2]");
    for table in [
        "1,1\n1,0\n",
        "# a comment\r\n11\r\n10",
        "1,0;1,0\n1,0;0,0\n\n",
        "\u{feff}TRUE\tTRUE\nTRUE\tFALSE",
        "1.0e+00 1.0e+00\n1 0",
    ] {
        scratch.write("chip/plan.csv", table);
        scratch.ok(&format!("{BRIEF} chip/run.toml"));
        let walls = scratch.dataset("run.h5", "parameters/walls");
        let mut corners = walls.as_chunks::<2>().0[..6].to_vec();
        corners.sort_by(|a, b| a.partial_cmp(b).unwrap());
        assert_eq!(
            corners,
            [[-4.0, -4.0], [-4.0, 4.0], [0.0, -4.0], [0.0, 0.0], [4.0, 0.0], [4.0, 4.0]],
            "{table}"
        );
    }
}

#[test]
fn a_bad_arena_is_refused_with_its_cause_and_its_fix() {
    let scratch = Scratch::new();
    painted([0, 0, 0, 255], [0, 0, 0, 255]).save(scratch.path("black.png")).unwrap();
    painted([255; 4], [0, 0, 0, 255]).save(scratch.path("disc.png")).unwrap();
    ImageBuffer::<Luma<u8>, _>::new(40_000, 900).save(scratch.path("vast.png")).unwrap();
    scratch.write("cut.png", &std::fs::read(scratch.path("disc.png")).unwrap()[..200]);
    scratch.write("ragged.csv", "1,1\n1,1,0");
    scratch.write("header.csv", "0,1,2\n1,1,1");
    let dish = "--arena disc(0,0,5)";
    for (flags, named) in [
        ("--arena 'disc(0,0,2) - disc(0,0,3)'", &["no liquid"][..]),
        ("--arena black.png --arena-pixel 1", &["no liquid", "white"]),
        ("--arena outside(disc(0,0,2))", &["unbounded"]),
        ("--arena polygon(0,0,4,4,4,0,0,4)", &["crosses itself near 2,2"]),
        ("--arena 'disc(0,0,9) - disc(0,0,2)'", &["in a wall", "--start"]),
        ("--arena disc.png", &["no scale", "--arena-pixel"]),
        ("--arena vast.png --arena-pixel 1", &["40000 × 900", "limit"]),
        ("--arena disc.png --arena-pixel 100", &["limit", "raise cell"]),
        ("--arena cut.png --arena-pixel 1", &["cut.png", "PNG"]),
        ("--arena absent.png --arena-pixel 1", &["absent.png"]),
        ("--arena ragged.csv --arena-pixel 1", &["line 2"]),
        ("--arena header.csv --arena-pixel 1", &["line 1", "'2'"]),
        (&format!("{dish} --arena-pixel 1"), &["arena_pixel", "shapes"]),
        (&format!("{dish} --start 4.5,0 --clearance 1"), &["0.5 from a wall"]),
        (&format!("{dish} --clearance 9"), &["clearance"]),
        (&format!("{dish} --droplets 20 --repulsion 10"), &["do not fit"]),
        (
            &format!("{dish} --droplets 5 --repulsion 10 --start-in disc(0,0,0.5)"),
            &["do not fit", "--start-in"],
        ),
        (&format!("{dish} --start-in disc(4.9,4.9,0.5)"), &["no liquid", "start_in"]),
        (&format!("{dish} --exit disc(9,0,1)"), &["behind a wall"]),
        (&format!("{dish} --reservoir disc(0,0,1)"), &["no value", "^"]),
        (&format!("{dish} --reservoir disc(9,0,1)=1"), &["no cell of liquid"]),
        (&format!("{dish} --initial-field steady"), &["--reservoir"]),
        (&format!("{dish} --droplets 3 --release-every 1"), &["t = 2", "duration"]),
        (&format!("{dish} --boundary periodic"), &["boundary"]),
        (&format!("{dish} --scheme heun"), &["--scheme euler"]),
        (&format!("{dish} --model trail"), &["--arena", "trail"]),
    ] {
        scratch.refuses(&format!("{BRIEF} {flags}"), named);
    }
}

#[test]
fn a_doubtful_arena_gets_its_own_warning_and_a_sound_one_none() {
    let scratch = Scratch::new();
    painted([0, 0, 0, 255], [255; 4]).save(scratch.path("negative.png")).unwrap();
    let kinds =
        ["cannot resolve", "thin wall", "cut off", "inverted", "cannot pass", "reaches only"];
    for (flags, kind) in [
        ("'disc(0,0,4) + disc(12,0,4) + channel(0.3, 0,0, 12,0)'", "cannot resolve"),
        (
            "'rect(-9,-5,30,5) - polygon(4,-5, 14,-5, 9,0) - polygon(4,5, 14,5, 9,0.3)'",
            "cannot resolve",
        ),
        ("'rect(-9,-5,30,5) - polygon(2,-5, 20,-5, 11,3.5)' --clearance 1", "cannot pass"),
        ("'rect(-9,-9,9,9) - rect(2,-9,3,5)'", "thin wall"),
        ("'disc(0,0,4) + disc(12,0,2)'", "cut off"),
        ("negative.png --arena-pixel 1 --start -30,0", "inverted"),
        ("'disc(0,0,4) + disc(12,0,4) + channel(1.5, 0,0, 12,0)' --clearance 1", "cannot pass"),
        ("rect(-5,-5,5,5) --exit rect(4.95,-5,5,5)", "reaches only"),
        ("'rect(-9,-9,9,9) - rect(2,-9,3,5)' --clearance 1", ""),
        ("'polygon(-5,-5, 9,-5, -5,3) + channel(4, 0,-3, 0,-12, 9,-20) - disc(-2,-2.5,1)'", ""),
    ] {
        let (_, warned) = scratch.expect(&format!("{BRIEF} --arena {flags}"), 0);
        assert!(
            kinds.iter().all(|known| warned.contains(known) == (*known == kind)),
            "{flags}: {warned}"
        );
    }
}

#[test]
fn an_arena_is_drawn_although_its_start_is_refused() {
    let scratch = Scratch::new();
    scratch.refuses("run --arena disc(9,0,3) --draw plan.svg", &["wrote plan.svg", "is in a wall"]);
    assert!(std::fs::read_to_string(scratch.path("plan.svg")).unwrap().contains("Liquid of area"));
}
