//! The words of the settings that have no enum in the model.

use crate::choice::choices;

choices! {
    /// The system that a run simulates.
    ModelKind {
        /// A lone droplet on the plane, which feels the sum over its own path.
        Trail = "trail",
        /// Droplets in a box, whose chemical is stepped on a grid.
        Grid = "grid",
        /// An active Brownian particle: a motor with no chemical.
        Abp = "abp",
    }

    /// How the trail model sums its history.
    MemoryKind {
        /// All of it, in a tree that keeps to the tolerance.
        Tree = "tree",
        /// The plain sum over a truncated history.
        Window = "window",
        /// The plain sum over all of it.
        Full = "full",
    }

    /// The rule of a plain sum over the history.
    Quadrature {
        /// The paper's.
        Simpson = "simpson",
        /// The one that the tree approximates.
        Trapezoid = "trapezoid",
    }

    /// Where the droplets of a box start.
    PlacementKind {
        /// Anywhere, drawn from the seed.
        Random = "random",
        /// On a regular lattice.
        Lattice = "lattice",
    }

    /// The type of stored positions and forces.
    Store {
        /// Single precision.
        F32 = "f32",
        /// Double precision.
        F64 = "f64",
    }

    /// The type of stored snapshots of the field.
    FieldStore {
        /// Single precision.
        F32 = "f32",
        /// Half precision.
        F16 = "f16",
    }

    /// The engines that make a run.
    Backend {
        /// A hardware GPU, if there is one and the run repays opening it. Otherwise the CPU.
        Auto = "auto",
        /// The shaders, on any adapter.
        Gpu = "gpu",
        /// The tuned CPU engines.
        Cpu = "cpu",
        /// The plain equations in double precision.
        Reference = "reference",
    }
}
