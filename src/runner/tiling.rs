//! Cuts an axis into equal pieces. A file stores its last piece whole, however little is in it.

/// The share of an axis that its last piece may overhang.
pub(crate) const MOST_PADDING: f64 = 0.015;

/// The length of piece nearest to `wanted`, and at most twice that, whose pieces nearly fit `length`.
pub(crate) fn fitting_piece(length: usize, wanted: usize) -> usize {
    let wanted = wanted.clamp(1, length.max(1));
    let fits = |piece: &usize| {
        (length.next_multiple_of(*piece) - length) as f64 <= MOST_PADDING * length as f64
    };
    let below = (1..=wanted).rev().find(fits).unwrap_or(1);
    let above = (wanted..=length.min(2 * wanted)).find(fits);
    above.filter(|above| above * below < wanted * wanted).unwrap_or(below)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pieces_waste_little_and_stay_near_what_is_wanted() {
        for wanted in [16, 32, 100, 1024] {
            for length in 1..5000 {
                let piece = fitting_piece(length, wanted);
                assert!(1000 * length.next_multiple_of(piece) <= 1015 * length);
                assert!(
                    piece <= 2 * wanted && (wanted < 32 || 3 * piece >= wanted.min(length)),
                    "{length}: {piece}"
                );
                assert_eq!(fitting_piece(length, piece), piece);
            }
        }
    }
}
