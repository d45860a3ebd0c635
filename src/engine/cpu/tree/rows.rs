//! The sources that a search has listed, kept for the blocks of its epoch.

use bytemuck::{Pod, Zeroable, cast_mut, cast_ref};
use fearless_simd::prelude::*;

use super::sources::{Ageing, Sources};
use crate::engine::cpu::lanes::{Floats, LANES, Lanes, get_pair, pair_of, splat};

/// Where [`Sources`] are, and how wide.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Shape {
    mean: [Lanes; 2],
    half: [Lanes; 2],
    /// Less one, so that an empty lane is all zeros.
    a_excess: Lanes,
}

/// A list of [`Sources`] in memory. It is read again at each block, so it holds no more than its chemical needs.
///
/// `Size` is [`Lanes`] if each lane has segments of its own size, and `f32` if all have one size.
#[derive(Default)]
pub(super) struct Rows<Size> {
    shapes: Vec<Shape>,
    /// The spread, and the weight before any decay.
    sizes: Vec<[Size; 2]>,
    /// Both weights and the blur, if the chemical fades.
    fading: Vec<[Lanes; 3]>,
}

pub(super) trait Size {
    fn spread_over<S: Simd>(&self, simd: S) -> Floats<S>;
}

impl Size for Lanes {
    #[inline(always)]
    fn spread_over<S: Simd>(&self, simd: S) -> Floats<S> {
        self.get(simd)
    }
}

impl Size for f32 {
    #[inline(always)]
    fn spread_over<S: Simd>(&self, simd: S) -> Floats<S> {
        splat(simd, *self)
    }
}

impl<S: Simd> Sources<S> {
    #[inline(always)]
    fn shape(&self) -> Shape {
        Shape {
            mean: pair_of(self.mean),
            half: pair_of(self.half),
            a_excess: Lanes::of(self.a - 1.0),
        }
    }

    #[inline(always)]
    fn fading(&self) -> [Lanes; 3] {
        [Lanes::of(self.weights[0]), Lanes::of(self.weights[1]), Lanes::of(self.blur)]
    }
}

impl<T: Size> Rows<T> {
    pub fn len(&self) -> usize {
        self.shapes.len()
    }

    pub fn clear(&mut self) {
        self.shapes.clear();
        self.sizes.clear();
        self.fading.clear();
    }

    /// The sources of a row, as they are by then.
    #[inline(always)]
    pub fn sources<S: Simd>(&self, row: usize, later: Later<S>) -> Sources<S> {
        let (simd, Shape { mean, half, a_excess }, [spread, weight]) =
            (later.growth.simd, &self.shapes[row], &self.sizes[row]);
        let mut sources = Sources {
            mean: get_pair(simd, mean),
            half: get_pair(simd, half),
            a: a_excess.get(simd) + (later.growth + 1.0),
            spread: spread.spread_over(simd),
            weights: [weight.spread_over(simd); 2],
            blur: splat(simd, 0.0),
        };
        if later.fades {
            let share = later.surviving;
            let [earlier, newer, blur] = &self.fading[row];
            (sources.weights, sources.blur) =
                ([earlier.get(simd) * share, newer.get(simd) * share], blur.get(simd));
        }
        sources
    }
}

impl Rows<f32> {
    #[inline(always)]
    pub fn push<S: Simd>(&mut self, sources: Sources<S>, ageing: Ageing<S>) {
        self.shapes.push(sources.shape());
        self.sizes.push([sources.spread[0], sources.weights[0][0]]);
        if ageing.fades {
            self.fading.push(sources.fading());
        }
    }
}

impl Rows<Lanes> {
    /// Gives each of these lanes its own of the sources, in the row after its last. The rest of a row has no weight.
    #[inline(always)]
    pub fn push_lanes<S: Simd>(
        &mut self,
        mut lanes: u64,
        lengths: &mut [usize; LANES],
        sources: Sources<S>,
        ageing: Ageing<S>,
    ) {
        let (shape, size, fading) = (
            sources.shape(),
            [Lanes::of(sources.spread), Lanes::of(sources.weights[0])],
            sources.fading(),
        );
        let fades = ageing.fades;
        while lanes != 0 {
            let lane = lanes.trailing_zeros() as usize % LANES;
            let row = lengths[lane];
            (lanes, lengths[lane]) = (lanes & (lanes - 1), row + 1);
            if row == self.len() {
                self.shapes.push(Zeroable::zeroed());
                self.sizes.push(Zeroable::zeroed());
                self.fading.extend(fades.then(<[Lanes; 3]>::zeroed));
            }
            copy_lane::<5>(lane, cast_ref(&shape), cast_mut(&mut self.shapes[row]));
            copy_lane(lane, &size, &mut self.sizes[row]);
            if fades {
                copy_lane(lane, &fading, &mut self.fading[row]);
            }
        }
    }
}

#[inline(always)]
fn copy_lane<const N: usize>(lane: usize, from: &[Lanes; N], to: &mut [Lanes; N]) {
    for (to, from) in to.iter_mut().zip(from) {
        to.0[lane] = from.0[lane];
    }
}

/// What has become of a row since it was listed.
#[derive(Clone, Copy)]
pub(super) struct Later<S: Simd> {
    /// Of a.
    growth: Floats<S>,
    surviving: Floats<S>,
    fades: bool,
}

impl<S: Simd> Later<S> {
    #[inline(always)]
    pub fn by(steps: f32, ageing: Ageing<S>) -> Self {
        let simd = ageing.widening.simd;
        let surviving = ageing.decayed(splat(simd, 1.0), splat(simd, steps));
        Self { growth: ageing.widening * steps, surviving, fades: ageing.fades }
    }
}
