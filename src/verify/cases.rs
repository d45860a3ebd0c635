//! The runs that `verify` makes, and the error that each may have in its force.

/// The default `tolerance`, which the tree cases run at.
pub(super) const TREE_FORCE: f64 = 1e-3;
/// A hundred roundings of f32, for sums of thousands of terms with WGSL's loosest `exp2`.
pub(super) const F32_FORCE: f64 = 100.0 * f32::EPSILON as f64;
/// A gradient of an f32 field has lost a further digit, to differences of close values.
const FIELD_FORCE: f64 = 10.0 * F32_FORCE;

/// A name, settings over [`EVERY_STEP`], and the limit on the rms error of the force over the rms force.
pub(super) type Case = (&'static str, &'static str, f64);

pub(super) const EVERY_STEP: &str = "seed = 1\nduration = 2.5\ntrajectories = 17\nsave_every = 0.00125\nsave_force = true\nstore = 'f64'";

#[rustfmt::skip]
pub(super) const SAME_NOISE: [Case; 37] = [
    ("tree", "", TREE_FORCE),
    ("tree, fast diffusion, wall", "mu = 10\nspeed = 4\nwall = true\ngravity = 2\nstart = [0, 1]", TREE_FORCE),
    ("full", "memory = 'full'\nmu = 1", F32_FORCE),
    ("window, wall", "window = 0.625\nwall = true\nstart = [0, 1]\nquadrature = 'trapezoid'", F32_FORCE),
    ("grid", "model = 'grid'\nmu = 5\nnu = 7\nduration = 1\ntrajectories = 4", FIELD_FORCE),
    ("grid, periodic, sub-steps", "model = 'grid'\nmu = 20\nnu = 9\nboundary = 'periodic'\nbox = 6\nduration = 0.5\ntrajectories = 3", FIELD_FORCE),
    ("grid, five droplets", "model = 'grid'\nmu = 5\nnu = 7\ndroplets = 5\nbox = 14\ngravity = 1\nduration = 0.5\ntrajectories = 2", FIELD_FORCE),
    ("grid, three droplets, periodic", "model = 'grid'\nmu = 20\nnu = 7\ndroplets = 3\nboundary = 'periodic'\nduration = 0.25\ntrajectories = 2", FIELD_FORCE),
    ("abp", "model = 'abp'\ntau = 1", F32_FORCE),
    ("tree, Heun", "scheme = 'heun'\ndt = 0.025\nsave_every = 0.025", TREE_FORCE),
    ("tree, Heun, wall", "scheme = 'heun'\ndt = 0.05\nsave_every = 0.05\nmu = 1\nwall = true\ngravity = 2\nstart = [0, 0.3]", TREE_FORCE),
    ("full, Heun, wall", "scheme = 'heun'\ndt = 0.005\nsave_every = 0.005\nmemory = 'full'\nmu = 1\nwall = true\ngravity = 2\nstart = [0, 0.3]", F32_FORCE),
    ("abp, Heun", "scheme = 'heun'\ndt = 0.025\nsave_every = 0.025\nmodel = 'abp'\ntau = 1", F32_FORCE),
    ("tree, decay, three dimensions", "mu = 0.5\ndecay = 0.5\nchemical_dimensions = 3", TREE_FORCE),
    ("tree, frozen trail, steering alone", "mu = 0\nsource = 0.1\nnu = 0\npropulsion = 4\ntau = 2\nsteering = 20", TREE_FORCE),
    ("tree, attraction, wall", "mu = 0.5\nnu = -2\nwall = true\nstart = [0, 1]", TREE_FORCE),
    ("tree, Heun, every term", "scheme = 'heun'\ndt = 0.025\nsave_every = 0.025\nmu = 1\nsource = 2\nnu = 2\ndecay = 0.3\nchemical_dimensions = 3\npropulsion = 3\ntau = 2\nsteering = -1\nwall = true\nstart = [0, 1]", TREE_FORCE),
    ("full, Heun, every term", "scheme = 'heun'\ndt = 0.005\nsave_every = 0.005\nmemory = 'full'\nmu = 1\nsource = 2\nnu = -1\ndecay = 0.3\nchemical_dimensions = 3\npropulsion = 3\ntau = 2\nsteering = 2\nwall = true\nstart = [0, 1]", F32_FORCE),
    ("tree, implicit", "scheme = 'implicit'\ndt = 0.1\nsave_every = 0.1\nduration = 30", TREE_FORCE),
    ("tree, implicit, fast diffusion", "scheme = 'implicit'\ndt = 0.04\nsave_every = 0.04\nduration = 12\nmu = 10\nspeed = 2", TREE_FORCE),
    ("tree, implicit, every term", "scheme = 'implicit'\ndt = 0.05\nsave_every = 0.05\nduration = 15\nmu = 1\nsource = 2\nnu = 2\ndecay = 0.3\nchemical_dimensions = 3\npropulsion = 3\ntau = 2\nsteering = -1\nwall = true\nstart = [0, 1]", TREE_FORCE),
    ("full, implicit, guarded", "scheme = 'implicit'\ndt = 0.25\nsave_every = 0.25\nduration = 10\nmemory = 'full'", F32_FORCE),
    ("full, implicit, every term", "scheme = 'implicit'\ndt = 0.05\nsave_every = 0.05\nmemory = 'full'\nmu = 1\nsource = 2\nnu = -1\ndecay = 0.3\nchemical_dimensions = 3\npropulsion = 3\ntau = 2\nsteering = 2\nwall = true\nstart = [0, 1]", F32_FORCE),
    ("window, steering", "window = 0.625\nmu = 1\nnu = 3\npropulsion = 3\ntau = 2\nsteering = 4", F32_FORCE),
    ("grid, decay, steering", "model = 'grid'\nmu = 2\nnu = 8\ndecay = 1\npropulsion = 2\ntau = 3\nsteering = 2\nduration = 1\ntrajectories = 4", FIELD_FORCE),
    ("grid, three motors, decay, sub-steps", "model = 'grid'\nmu = 20\nsource = 5\nnu = -1\ndecay = 2\npropulsion = 2\ntau = 1\nsteering = -2\ndroplets = 3\ninitial_gradient = [0.3, 0.1]\nduration = 0.25\ntrajectories = 2", FIELD_FORCE),
    ("arena", "arena = 'disc(0,0,3) - disc(1.5,0,1)'\nmu = 1\nnu = 9\nduration = 1\ntrajectories = 2", FIELD_FORCE),
    ("arena, sub-steps, decay, motor", "arena = 'polygon(-2,-1, 3,-2, 1,2)'\nmu = 30\nnu = 3\ndecay = 2\npropulsion = 9\ntau = 1\nsteering = 2\nclearance = 0.5\nduration = 0.25\ntrajectories = 2", FIELD_FORCE),
    ("arena, reservoirs, contacts", "arena = 'channel(4, 500,-90, 506,-88, 506,-84)'\nreservoir = 'disc(500,-90,1)=2;disc(506,-84,1)=0'\ninitial_field = 'steady'\nmu = 2\nnu = 5\ndecay = 0.5\ngravity = 2\ndroplets = 5\nrepulsion = 20\nduration = 0.4\ntrajectories = 2", FIELD_FORCE),
    ("arena, abp", "arena = 'rect(-1,-1,2,1) - disc(1,0.2,0.5)'\nmodel = 'abp'\ntau = 1", F32_FORCE),
    ("arena, abp, clearance", "arena = 'rect(-1,-1,2,1) + rect(1,0,3,3)'\nclearance = 0.3\nmodel = 'abp'\ntau = 1", F32_FORCE),
    ("wide stencil", "model = 'grid'\nstencil = 'wide'\nmu = 5\nnu = 7\nduration = 1\ntrajectories = 2", FIELD_FORCE),
    ("wide stencil, periodic, sub-steps, contacts", "model = 'grid'\nstencil = 'wide'\nmu = 100\nnu = 3\ndecay = 1\nboundary = 'periodic'\nbox = 9\ndroplets = 5\nrepulsion = 20\nduration = 0.25\ntrajectories = 2", FIELD_FORCE),
    ("wide stencil, fine cell, motors", "model = 'grid'\nstencil = 'wide'\ncell = 0.5\nmu = 2\nnu = 3\nbox = 36\ndroplets = 30\nrepulsion = 50\npropulsion = 6\ntau = 2\nsteering = 1\nduration = 0.125\ntrajectories = 1", FIELD_FORCE),
    ("contacts, periodic", "model = 'grid'\nnu = 0\nboundary = 'periodic'\nbox = 41\ndroplets = 400\nplacement = 'lattice'\nrepulsion = 100\nduration = 0.25\ntrajectories = 2", F32_FORCE),
    ("contacts, piled up", "model = 'grid'\nnu = 0\nbox = 7\ndroplets = 150\nplacement = 'lattice'\nrepulsion = 1\ndiameter = 2.2\nduration = 0.125\ntrajectories = 2", F32_FORCE),
    ("grid, contacts", "model = 'grid'\nmu = 2\nnu = -3\ndroplets = 8\nrepulsion = 30\nduration = 0.25\ntrajectories = 2", FIELD_FORCE),
];

/// For a GPU whose banks are made so small that these fill them all, as a long run does. The first has more
/// trail than window, which sizes its banks. The second is past the 384 samples that stay in workgroup memory.
#[rustfmt::skip]
pub(super) const IN_BANKS: [Case; 2] = [
    ("tree, several banks", "duration = 1\ntrajectories = 128", TREE_FORCE),
    ("full, several banks", "memory = 'full'\nmu = 1\nduration = 1.25\ntrajectories = 8", F32_FORCE),
];

/// More droplets than one axis of a dispatch takes. The second step senses what the first laid down.
#[rustfmt::skip]
pub(super) const LARGE_CROWD: Case = ("large crowd", "model = 'grid'\nstencil = 'wide'\nboundary = 'periodic'\nbox = 700\ndroplets = 33001\nrepulsion = 100\nmu = 1\nnu = 5\npropulsion = 9\ntau = 1\nduration = 0.00125\ntrajectories = 1", FIELD_FORCE);

/// Long enough for the tree to search its old trail, and too long to follow at every step.
pub(super) const OLD_TRAIL: Case = ("tree, T = 60", "duration = 60\ntrajectories = 4", TREE_FORCE);

/// Each has more realisations than any device takes at once.
#[rustfmt::skip]
pub(super) const FULL_BATCHES: [(&str, &str); 3] = [
    ("tree, full batch", "duration = 0.35"),
    ("window, full batch", "window = 0.05\nduration = 0.05"),
    ("grid, full batch", "model = 'grid'\nmu = 5\nnu = 7\nbox = 4\ndt = 0.01\nduration = 0.05"),
];

#[rustfmt::skip]
pub(super) const ENSEMBLES: [(&str, &str); 3] = [
    ("tree", "dt = 0.01\nduration = 6\ntrajectories = 1000"),
    ("grid", "model = 'grid'\nmu = 5\nnu = 7\ncell = 0.5\ndt = 0.01\nduration = 1\ntrajectories = 400"),
    ("abp", "model = 'abp'\ntau = 1\ndt = 0.01\nduration = 6\ntrajectories = 4000"),
];

/// The first has whole blocks on two levels, and workgroups both within a group and across several.
#[rustfmt::skip]
pub(super) const SUMS: [(&str, &str); 4] = [
    ("sums, abp", "model = 'abp'\ntau = 1\ndt = 0.05\nduration = 66.15\ntrajectories = 150"),
    ("sums, implicit, exit", "scheme = 'implicit'\ndt = 0.05\nsave_every = 0.1\nduration = 60\nexit = 'outside(disc(0,0,40))'\ntrajectories = 70"),
    ("sums, crowd, exit", "model = 'grid'\nnu = 0\nboundary = 'periodic'\nbox = 30\ndroplets = 70\nrepulsion = 20\npropulsion = 4\ntau = 1\ndt = 0.01\nsave_every = 0.02\nduration = 3\nexit = 'disc(0,0,3)'\ntrajectories = 3"),
    ("sums, arena", "arena = 'channel(3, 9,1, 19,5)'\nmodel = 'abp'\ntau = 1\nstart = [10, 1]\ndt = 0.05\nduration = 7\ntrajectories = 70"),
];

/// Each is too short for chaos to part two backends.
#[rustfmt::skip]
pub(super) const EXITS: [(&str, &str); 6] = [
    ("exits, arena, release", "arena = 'rect(-2,-2,3,2)'\ncell = 0.5\nmu = 1\ndroplets = 3\nstart = [0, 0]\nrelease_every = 0.1\nlaunch = 0\ndt = 0.01\nduration = 0.6\nexit = 'rect(2,-2,3,2)'\ntrajectories = 70"),
    ("exits, walls", "model = 'grid'\nnu = 0\nbox = 4\ngravity = 2\ndt = 0.1\nduration = 3\nexit = 'rect(-1,-3,0,-1.98);rect(1,-3,3,3)'\ntrajectories = 500"),
    ("exits, abp", "model = 'abp'\ntau = 1\nspeed = 1\ndt = 0.05\nduration = 4\nexit = 'polygon(1,-1, 2,0, 1,1);outside(disc(0,0,2.5) + channel(1, 0,0, -5,0))'\ntrajectories = 500"),
    ("exits, tree, launch", "scheme = 'heun'\ndt = 0.025\nduration = 1\nlaunch = 30\nexit = 'disc(4,2.5,0.6)'\ntrajectories = 300"),
    ("exits, window, launch", "scheme = 'implicit'\ndt = 0.05\nmemory = 'full'\nduration = 1\nlaunch = 200\nwall = true\nstart = [0, 1]\nexit = 'rect(-5,-1,-4,1)'\ntrajectories = 200"),
    ("exits, crowd, launch", "model = 'grid'\nstencil = 'wide'\nboundary = 'periodic'\nbox = 24\nmu = 2\nspeed = 3\ndroplets = 50\nrepulsion = 20\ndt = 0.01\nduration = 0.6\nlaunch = 90\nexit = 'rect(-12,-12,12,-11);disc(0,0,3)'\ntrajectories = 4"),
];
