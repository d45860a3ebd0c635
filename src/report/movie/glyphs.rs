//! The few characters of a clock and a scale bar, as dots, so that a movie needs no font.

/// Dots from one character to the next.
pub(super) const ADVANCE: usize = 6;

const CHARACTERS: &str = "0123456789.t=R";
const ROWS: [&str; 7] = [
    ".###. ..#.. .###. ####. ...#. ##### ..##. ##### .###. .###. ..... .#... ..... ####.",
    "#...# .##.. #...# ....# ..##. #.... .#... ....# #...# #...# ..... .#... ..... #...#",
    "#...# ..#.. ....# ....# .#.#. ####. #.... ...#. #...# #...# ..... ####. ##### #...#",
    "#...# ..#.. ...#. .###. #..#. ....# ####. ..#.. .###. .#### ..... .#... ..... ####.",
    "#...# ..#.. ..#.. ....# ##### ....# #...# ..#.. #...# ....# ..... .#... ##### #.#..",
    "#...# ..#.. .#... ....# ...#. #...# #...# .#... #...# ...#. .##.. .#... ..... #..#.",
    ".###. .###. ##### ####. ...#. .###. .###. .#... .###. .##.. .##.. ..##. ..... #...#",
];

/// The column and the row of each dot. Any other character is a space.
pub(super) fn dots(text: &str) -> impl Iterator<Item = [usize; 2]> {
    let known = text
        .chars()
        .enumerate()
        .filter_map(|(place, character)| Some((place, CHARACTERS.find(character)?)));
    known.flat_map(|(place, glyph)| {
        let cells =
            (0..ROWS.len()).flat_map(|row| (0..ADVANCE - 1).map(move |column| [column, row]));
        let inked = cells
            .filter(move |&[column, row]| ROWS[row].as_bytes()[glyph * ADVANCE + column] == b'#');
        inked.map(move |[column, row]| [place * ADVANCE + column, row])
    })
}
