//! The grid model's box or arena, its droplets and its initial field.

use std::f64::consts::FRAC_PI_4;
use std::sync::Arc;

use crate::geometry::{Arena, Cells, Geometry, Lattice, Reservoir};
use crate::model::theory::accumulated;
use crate::model::{Boundary, Bounds, Domain, Mesh, Parameters, Position, Stencil, Swimmer};
use crate::shapes::Shape;

/// σ, unless it is given: two radii.
pub(super) const DIAMETER: f64 = 2.0;

#[derive(Debug, Clone)]
pub(crate) struct Grid {
    /// The box, or a square that holds the arena: its side, its centre, and its nodes along one axis. A reflecting box has
    /// nodes on both walls.
    pub side: f64,
    pub centre: Position,
    pub nodes: usize,
    pub cell: f64,
    /// The nodes of the field.
    pub lattice: Lattice,
    pub stencil: Stencil,
    /// Whether anything senses or saves the field. If not, none is held.
    pub has_field: bool,
    pub boundary: Boundary,
    pub arena: Option<Arc<Arena>>,
    /// An arena's, if it has a field.
    pub cells: Option<Arc<Cells>>,
    pub reservoirs: Vec<Reservoir>,
    /// An arena can hold ABPs.
    pub swimmer: Swimmer,
    pub droplets: usize,
    /// σ: the distance at which two droplets touch.
    pub diameter: f64,
    pub placement: Placement,
    /// The shape that starts are placed in, and the part of its bounds that is in the box.
    pub start_in: Option<(Shape, Bounds)>,
    /// The steps from one droplet's entry to the next one's.
    pub release_stride: u32,
    pub initial: InitialField,
    /// Steps between snapshots.
    pub field_stride: Option<u32>,
    pub field_f16: bool,
}

#[derive(Debug, Clone)]
pub(crate) enum Placement {
    /// Droplets that repel, and enter together, do not overlap.
    Random,
    At(Arc<[Position]>),
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum InitialField {
    Gradient([f64; 2]),
    /// Row by row, y varying slowest.
    Values(Arc<[f64]>),
    /// What the reservoirs keep up.
    Steady,
}

impl Grid {
    /// An empty box with one droplet at its centre.
    pub fn new(side: f64, cells: usize, boundary: Boundary) -> Self {
        let (cell, nodes) =
            (side / cells as f64, cells + usize::from(boundary == Boundary::Reflecting));
        Self {
            side,
            centre: [0.0; 2],
            nodes,
            cell,
            lattice: Lattice { corner: [-side / 2.0; 2], cell, shape: [nodes; 2] },
            stencil: Stencil::Paper,
            has_field: true,
            boundary,
            arena: None,
            cells: None,
            reservoirs: Vec::new(),
            swimmer: Swimmer::Droplet,
            droplets: 1,
            diameter: DIAMETER,
            placement: Placement::At([[0.0; 2]].into()),
            start_in: None,
            release_stride: 0,
            initial: InitialField::Gradient([0.0; 2]),
            field_stride: None,
            field_f16: false,
        }
    }

    /// The same for an arena, whose cells lie on this lattice.
    pub fn of_arena(
        arena: Arena,
        lattice: Lattice,
        reservoirs: Vec<Reservoir>,
        has_field: bool,
    ) -> Self {
        let (cell, across) = (lattice.cell, lattice.shape[0].max(lattice.shape[1]));
        let side = across as f64 * cell;
        Self {
            centre: lattice.corner.map(|first| first + (side - cell) / 2.0),
            cell,
            lattice,
            has_field,
            cells: has_field.then(|| Arc::new(Cells::new(&arena, lattice, reservoirs.clone()))),
            arena: Some(Arc::new(arena)),
            reservoirs,
            ..Self::new(side, across, Boundary::Reflecting)
        }
    }

    pub fn domain(&self) -> Domain {
        let plain = Domain::Box { side: self.side, boundary: self.boundary };
        self.arena.as_ref().map_or(plain, |arena| arena.domain())
    }

    pub fn geometry(&self) -> Geometry {
        self.arena.clone().map_or(Geometry::Plain(self.domain()), Geometry::Arena)
    }

    /// Of the liquid.
    pub fn bounds(&self) -> Bounds {
        self.arena.as_ref().map_or(Bounds::square(self.side), |arena| arena.bounds())
    }

    pub fn area(&self) -> f64 {
        self.arena.as_ref().map_or(self.side * self.side, |arena| arena.area)
    }

    #[inline(always)]
    pub fn is_periodic(&self) -> bool {
        self.boundary == Boundary::Periodic
    }

    pub fn mesh(&self) -> Mesh {
        Mesh { cell: self.cell, stencil: self.stencil, has_faces: self.arena.is_some() }
    }

    /// Whether the droplets of this point can push each other.
    pub fn has_contacts(&self, parameters: &Parameters) -> bool {
        self.droplets > 1 && parameters.repulsion > 0.0
    }

    /// The share of the liquid that the droplets would cover, with no overlap.
    pub fn area_fraction(&self) -> f64 {
        self.droplets as f64 * FRAC_PI_4 * (self.diameter / self.area().sqrt()).powi(2)
    }

    /// The rectangle in which starts are placed.
    pub fn start_bounds(&self) -> Bounds {
        self.start_in.as_ref().map_or(self.bounds(), |(_, bounds)| *bounds)
    }

    /// Whether a droplet may be placed at this point of it.
    pub fn admits_start(&self, at: Position) -> bool {
        self.start_in.as_ref().is_none_or(|(shape, _)| shape.contains(at))
            && (self.arena.is_none() || self.geometry().admits(at))
    }

    /// The step at which a droplet enters.
    #[inline(always)]
    pub fn entry(&self, droplet: usize) -> u32 {
        droplet as u32 * self.release_stride
    }

    /// The cells along a side of a cell list, in which droplets within `reach` lie in neighbouring cells.
    /// There are no more than four for each droplet, and either one or at least three, so that no neighbour comes twice.
    pub fn list_cells(&self, reach: f64) -> usize {
        // The margin covers the rounding of a position in f32.
        let cells = (self.side / (1.001 * reach + 1e-6 * self.side))
            .min(2.0 * (self.droplets as f64).sqrt());
        if cells < 3.0 { 1 } else { cells as usize }
    }

    /// The rows and the columns of a field.
    pub fn field_shape(&self) -> [usize; 2] {
        [self.lattice.shape[1], self.lattice.shape[0]]
    }

    /// Whether a node's cell has no liquid. A snapshot is NaN there.
    pub fn is_in_wall(&self, node: usize) -> bool {
        self.cells.as_ref().is_some_and(|cells| cells.share[node] == 0.0)
    }

    /// A steady field, which depends on the parameters, counts as zero here but for its reservoirs.
    pub fn initial_value(&self, node: usize) -> f64 {
        self.cells.as_ref().and_then(|cells| cells.held(node)).unwrap_or_else(|| {
            match &self.initial {
                InitialField::Gradient([along_x, along_y]) => {
                    let [x, y] = self.lattice.position(node);
                    along_x * x + along_y * y
                }
                InitialField::Values(values) => values[node],
                InitialField::Steady => 0.0,
            }
        })
    }

    /// The concentration at time 0, for each node.
    pub fn initial_field(&self, parameters: &Parameters) -> impl Fn(usize) -> f64 {
        let kernel = parameters.chemical_or_inert().kernel;
        let screening = if kernel.decay > 0.0 { kernel.decay / kernel.mu } else { 0.0 };
        let cells = self.cells.as_ref().filter(|_| self.initial == InitialField::Steady);
        let steady = cells.map(|cells| cells.steady_field(screening));
        move |node| steady.as_ref().map_or_else(|| self.initial_value(node), |steady| steady[node])
    }

    /// What an f32 field has taken out of it at first.
    pub fn first_base(&self) -> f64 {
        let gauge = self.cells.as_ref().map_or(Some(0), |cells| cells.gauge());
        gauge.map_or(0.0, |node| self.initial_value(node))
    }

    pub fn substeps(&self, parameters: &Parameters, dt: f64) -> u32 {
        self.mesh().substeps(parameters.chemical_or_inert().kernel, dt)
    }

    pub fn sweep_stride(&self, parameters: &Parameters, dt: f64) -> u32 {
        self.mesh().stride(parameters.chemical_or_inert().kernel, dt)
    }

    /// What the sources add to the mean concentration by this time, if no wall cuts them: 2πsK/A ∫ exp(−kt) dt.
    pub fn mean_rise(&self, parameters: &Parameters, time: f64) -> f64 {
        let chemical = parameters.chemical_or_inert();
        std::f64::consts::TAU * chemical.rate() * self.droplets as f64 / self.area()
            * accumulated(chemical.kernel.decay, time)
    }
}
