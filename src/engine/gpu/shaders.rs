//! The WGSL programs, joined from their embedded files.

use crate::model::Coefficients;

macro_rules! wgsl {
    ($($file:literal),*) => {
        concat!($(include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/shaders/", $file, ".wgsl"))),*)
    };
}

/// A kernel's source and its entry points.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Program {
    /// In the order in which a step dispatches them.
    pub entry_points: &'static [&'static str],
    body: &'static str,
    /// Whether it calls `workgroup_sum`, which has a form for subgroups.
    pub sums: bool,
}

pub(super) const TREE: Program = Program {
    entry_points: &["tree"],
    body: wgsl!("plane", "expansion", "segments", "tree"),
    sums: false,
};
pub(super) const WINDOW: Program =
    Program { entry_points: &["window"], body: wgsl!("plane", "window"), sums: true };
pub(super) const ABP: Program =
    Program { entry_points: &["abp"], body: wgsl!("plane", "abp"), sums: false };
pub(super) const GRID_BOX: Program =
    Program { entry_points: &["grid_box"], body: wgsl!("grid", "grid_box"), sums: true };
pub(super) const GRID_TILED: Program = Program {
    entry_points: &["sense", "diffuse", "swim"],
    body: wgsl!("grid", "grid_tiled"),
    sums: true,
};

impl Program {
    /// Every program.
    pub const ALL: [Self; 5] = [TREE, WINDOW, ABP, GRID_BOX, GRID_TILED];

    /// The whole WGSL text.
    pub fn source(&self, subgroups: bool, wall: bool) -> String {
        let sum = match (self.sums, subgroups) {
            (false, _) => "",
            (true, false) => wgsl!("sum_baseline"),
            (true, true) => wgsl!("sum_subgroup"),
        };
        let fields = Coefficients::NAMES.join(": f32, ");
        let head = format!("const WALL = {wall};\nstruct Coefficients {{ {fields}: f32 }}\n");
        [&head, wgsl!("common", "noise", "motion"), sum, self.body].concat()
    }
}
