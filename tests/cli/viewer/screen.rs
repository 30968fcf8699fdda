//! As much of a terminal as bridgecam uses. Any other escape code is a failure.

use crate::support::Png;

type Rgb = [u8; 3];

#[derive(Clone, Copy)]
struct Cell {
    character: char,
    ink: Option<Rgb>,
    paper: Option<Rgb>,
}

pub struct Screen(Vec<Vec<Cell>>);

impl Screen {
    pub fn after(text: &str) -> Self {
        let (mut rows, mut row, mut column) = (vec![Vec::new()], 0_usize, 0);
        let (mut ink, mut paper, mut rest) = (None, None, text);
        while let Some(character) = rest.chars().next() {
            rest = &rest[character.len_utf8()..];
            match character {
                '\r' => column = 0,
                '\n' => (row, column) = (row + 1, 0),
                '\x1b' => {
                    let end = rest.find(|c: char| c.is_ascii_alphabetic()).unwrap();
                    let numbers: Vec<u8> = rest[1..end].split(';').flat_map(str::parse).collect();
                    match (&rest[end..=end], &numbers[..]) {
                        ("m", [0]) => (ink, paper) = (None, None),
                        ("m", [38, code @ ..]) => ink = Some(colour(code)),
                        ("m", [48, code @ ..]) => paper = Some(colour(code)),
                        ("A", &[count]) => row = row.checked_sub(count.into()).expect("above the first line"),
                        ("K", []) => rows[row].truncate(column),
                        ("J", []) => {
                            rows.truncate(row + 1);
                            rows[row].truncate(column);
                        }
                        other => panic!("unknown escape code {other:?}"),
                    }
                    rest = &rest[end + 1..];
                }
                _ => {
                    let cell = Cell { character, ink, paper };
                    if column < rows[row].len() {
                        rows[row][column] = cell
                    } else {
                        rows[row].push(cell)
                    }
                    column += 1;
                }
            }
            rows.resize(rows.len().max(row + 1), Vec::new());
        }
        assert_eq!((ink, paper, column), (None, None, 0), "the terminal is not left in order");
        Self(rows)
    }

    /// The lines without colour.
    #[cfg(target_os = "linux")]
    pub fn lines(&self) -> Vec<String> {
        let plain = self.0.iter().filter(|row| row.first().is_some_and(|cell| cell.paper.is_none()));
        plain.map(|row| row.iter().map(|cell| cell.character).collect()).collect()
    }

    /// All the coloured lines, at two pixels a character.
    pub fn picture(&self) -> Png {
        let rows: Vec<_> =
            self.0.iter().filter(|row| row.first().is_some_and(|cell| cell.paper.is_some())).collect();
        let (width, height) = (rows[0].len() as u32, 2 * rows.len() as u32);
        let pixels = image::RgbImage::from_fn(width, height, |x, y| {
            let cell = rows[y as usize / 2][x as usize];
            image::Rgb(if cell.character == '▀' && y % 2 == 0 { cell.ink } else { cell.paper }.unwrap())
        });
        Png { width, height, labels: Vec::new(), pixels }
    }
}

fn colour(code: &[u8]) -> Rgb {
    match *code {
        [2, red, green, blue] => [red, green, blue],
        [5, index @ 232..=255] => [8 + 10 * (index - 232); 3],
        [5, index @ 16..=231] => {
            [36, 6, 1].map(|place| (index - 16) / place % 6).map(|step| 55 * step.min(1) + 40 * step)
        }
        _ => panic!("unknown colour {code:?}"),
    }
}
