//! Clusters: droplets that are joined by a chain of near contacts.

use crate::config::Grid;
use crate::model::Position;
use crate::neighbours::CellList;

/// Noise parts neighbours in a dense phase by a little, so a link reaches a tenth past contact.
pub(super) fn linking_distance(grid: &Grid) -> f64 {
    1.1 * grid.diameter
}

/// The droplets in each cluster, by union and find.
pub(super) fn sizes(grid: &Grid, positions: &[Position]) -> Vec<usize> {
    fn root(parents: &mut [usize], mut droplet: usize) -> usize {
        while parents[droplet] != droplet {
            parents[droplet] = parents[parents[droplet]];
            droplet = parents[droplet];
        }
        droplet
    }
    let (mut earlier, mut parents) =
        (CellList::new(grid, linking_distance(grid)), Vec::from_iter(0..positions.len()));
    for (droplet, &position) in positions.iter().enumerate() {
        earlier.near(position, |other, _, _| {
            let (one, other) = (root(&mut parents, droplet), root(&mut parents, other));
            parents[one.max(other)] = one.min(other);
        });
        earlier.add(position);
    }
    let mut sizes = vec![0; positions.len()];
    (0..positions.len()).for_each(|droplet| sizes[root(&mut parents, droplet)] += 1);
    sizes.retain(|&size| size > 0);
    sizes
}

pub(super) fn largest_share(sizes: &[usize]) -> f64 {
    sizes.iter().copied().max().unwrap_or(0) as f64 / sizes.iter().sum::<usize>() as f64
}

/// The share of the droplets in clusters of 1, of 2 to 3, of 4 to 7, and so on.
pub(super) fn shares_by_size(sizes: &[usize], droplets: usize) -> Vec<f64> {
    let mut shares = vec![0.0; droplets.ilog2() as usize + 1];
    sizes.iter().for_each(|&size| shares[size.ilog2() as usize] += size as f64 / droplets as f64);
    shares
}
