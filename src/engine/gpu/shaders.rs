//! The WGSL programs, joined from their embedded files.

use crate::model::{Coefficients, Scheme};

macro_rules! wgsl {
    ($($file:literal),*) => {
        concat!($(include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/shaders/", $file, ".wgsl"))),*)
    };
}

/// A kernel's source and its entry points.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Program {
    /// A dispatch names one by its place.
    pub entry_points: &'static [&'static str],
    body: &'static str,
    /// Whether its first entry point sums over its workgroup, which has a form for subgroups.
    pub sums: bool,
    /// Whether it keeps a trail in storage, through `load` and `store`.
    banked: bool,
}

/// What is fixed when a program is compiled, so that a run carries only the code that it needs.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Variant {
    /// Sums use subgroup operations.
    pub subgroups: bool,
    /// The trail's storage is marked coherent. Vulkan needs that for a barrier to show one thread's writes to another.
    pub coherent: bool,
    /// There is a wall at y = 0.
    pub wall: bool,
    /// The time step's method.
    pub scheme: Scheme,
    /// Droplets have a motor.
    pub motor: bool,
    /// The chemical decays, or leaves the plane.
    pub fades: bool,
    /// It does the latter.
    pub is_3d: bool,
    /// Droplets can leave.
    pub exits: bool,
    /// They are launched.
    pub launches: bool,
    /// The buffers that the trail is spread over.
    pub banks: usize,
}

impl Variant {
    /// The paper's model, on any adapter.
    pub const PLAIN: Self = Self {
        subgroups: false,
        coherent: false,
        wall: false,
        scheme: Scheme::Euler,
        motor: false,
        fades: false,
        is_3d: false,
        exits: false,
        launches: false,
        banks: 1,
    };

    /// The trail's buffers, and the functions that reach the one which a workgroup sets in `bank`.
    fn storage(self) -> String {
        let mark = if self.coherent { "@coherent " } else { "" };
        let declare = |bank| {
            format!(
                "@group(0) @binding({}) {mark}var<storage, read_write> bank{bank}: array<Stored>;\n",
                bank_binding(bank)
            )
        };
        let each = |statement: &dyn Fn(usize) -> String| {
            let others: String = (1..self.banks)
                .map(|bank| format!("if bank == {bank}u {{ {} }} ", statement(bank)))
                .collect();
            others + &statement(0)
        };
        format!(
            "{}var<private> bank: u32;\nfn load(index: u32) -> Stored {{ {} }}\nfn store(index: u32, value: Stored) {{ {} }}\n",
            (0..self.banks).map(declare).collect::<String>(),
            each(&|bank| format!("return bank{bank}[index];")),
            each(&|bank| format!("bank{bank}[index] = value; return;")),
        )
    }
}

/// The further banks follow the ten bindings that every program has.
pub(super) fn bank_binding(bank: usize) -> usize {
    if bank == 0 { 6 } else { 9 + bank }
}

pub(super) const TREE: Program = Program {
    entry_points: &["tree"],
    body: wgsl!("plane", "expansion", "segments", "tree"),
    sums: false,
    banked: true,
};
pub(super) const NEAR: Program = Program {
    entry_points: &["near_sum"],
    body: wgsl!("plane", "implicit", "segments", "near"),
    ..TREE
};
pub(super) const WINDOW: Program = Program {
    entry_points: &["window"],
    body: wgsl!("plane", "implicit", "window"),
    sums: true,
    banked: true,
};
pub(super) const ABP: Program =
    Program { entry_points: &["abp"], body: wgsl!("plane", "abp"), sums: false, banked: false };
pub(super) const GRID_BOX: Program = Program {
    entry_points: &["grid_box"],
    body: wgsl!("grid", "box_walls", "grid_box"),
    sums: true,
    banked: false,
};
pub(super) const GRID_TILED: Program = Program {
    entry_points: &["sense", "diffuse", "enlist", "swim"],
    body: wgsl!("grid", "box_walls", "tiled_field", "grid_tiled", "crowd"),
    sums: true,
    banked: false,
};
pub(super) const GRID_WIDE: Program =
    Program { body: wgsl!("grid", "box_walls", "tiled_field", "grid_wide", "crowd"), ..GRID_TILED };
pub(super) const ARENA: Program = Program {
    entry_points: &["sense", "diffuse", "enlist", "swim", "deposit"],
    body: wgsl!("grid", "arena", "mirrors", "crowd"),
    ..GRID_TILED
};
/// It moves no droplet, and has only the plain variant.
pub(super) const OBSERVER: Program = Program {
    entry_points: &["leave", "close", "follow", "correlate"],
    body: wgsl!("plane", "tally", "exits", "observe"),
    ..ABP
};

impl Program {
    /// Every program.
    pub const ALL: [Self; 9] =
        [TREE, NEAR, WINDOW, ABP, GRID_BOX, GRID_TILED, GRID_WIDE, ARENA, OBSERVER];

    /// The schemes that it can step by.
    pub fn schemes(&self) -> &'static [Scheme] {
        match *self {
            TREE => &[Scheme::Euler, Scheme::Heun],
            NEAR => &[Scheme::Implicit],
            WINDOW | ABP => &[Scheme::Euler, Scheme::Heun, Scheme::Implicit],
            _ => &[Scheme::Euler],
        }
    }

    /// The whole WGSL text.
    pub fn source(&self, variant: Variant) -> String {
        let variant = if *self == OBSERVER { Variant::PLAIN } else { variant };
        let Variant { subgroups, wall, scheme, fades, is_3d, exits, launches, .. } = variant;
        let (heun, implicit) = (scheme == Scheme::Heun, scheme == Scheme::Implicit);
        let motor = variant.motor || *self == ABP;
        let sum = match (self.sums, subgroups) {
            (false, _) => "",
            (true, false) => wgsl!("sum_baseline"),
            (true, true) => wgsl!("sum_subgroup"),
        }
        .replace("KERNEL", self.entry_points[0]);
        let fields = Coefficients::NAMES.join(": f32, ");
        let head = format!(
            "const WALL = {wall};\nconst HEUN = {heun};\nconst IMPLICIT = {implicit};\nconst MOTOR = {motor};\nconst FADES = {fades};\nconst IS_3D = {is_3d};\nconst EXITS = {exits};\nconst LAUNCHES = {launches};\nstruct Coefficients {{ {fields}: f32 }}\n"
        );
        let storage = if self.banked { variant.storage() } else { String::new() };
        [&head, wgsl!("common", "noise", "motion"), &sum, &storage, self.body].concat()
    }
}

/// The same shader with its two uniforms in storage buffers. Each thread reads them once, as it starts.
pub(super) fn without_uniforms(source: &str) -> String {
    let source = source.replace("var<uniform> ", "var<storage, read> stored_");
    let mut pieces = source.split("@compute");
    let mut text = format!(
        "var<private> run: RunConstants;\nvar<private> span: Span;\n{}",
        pieces.next().unwrap_or("")
    );
    for entry_point in pieces {
        text += "@compute";
        text += &entry_point.replacen(
            ") {\n",
            ") {\n    run = stored_run;\n    span = stored_span;\n",
            1,
        );
    }
    text
}
