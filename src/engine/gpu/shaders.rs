//! The WGSL programs, joined from their embedded files. benches/registers.rs includes this file too.

macro_rules! wgsl {
    ($($file:literal),*) => {
        concat!($(include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/shaders/", $file, ".wgsl"))),*)
    };
}

#[derive(Debug, Clone, Copy)]
pub struct Program {
    pub entry_points: &'static [&'static str],
    body: &'static str,
    /// Whether it calls `workgroup_sum`, which has a form for subgroups.
    pub sums: bool,
}

pub const TREE: Program =
    Program { entry_points: &["tree"], body: wgsl!("expansion", "segments", "tree"), sums: false };
pub const WINDOW: Program =
    Program { entry_points: &["window"], body: wgsl!("window"), sums: true };
pub const ABP: Program = Program { entry_points: &["abp"], body: wgsl!("abp"), sums: false };
pub const GRID_BOX: Program =
    Program { entry_points: &["grid_box"], body: wgsl!("grid", "grid_box"), sums: true };
pub const GRID_TILED: Program = Program {
    entry_points: &["sense", "diffuse", "swim"],
    body: wgsl!("grid", "grid_tiled"),
    sums: true,
};

impl Program {
    pub fn source(&self, subgroups: bool, wall: bool) -> String {
        let sum = match (self.sums, subgroups) {
            (false, _) => "",
            (true, false) => wgsl!("sum_baseline"),
            (true, true) => wgsl!("sum_subgroup"),
        };
        [&format!("const WALL = {wall};\n"), wgsl!("common", "noise"), sum, self.body].concat()
    }
}
