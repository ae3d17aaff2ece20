//! A terminal's screen as an SVG.

use std::fmt::Write;
use vt100::{Cell, Color, Screen};

const CELL: (f32, f32) = (8.4, 17.0);
const MARGIN: f32 = 12.0;

/// The background and the text.
pub struct Palette(&'static str, &'static str);

pub const DARK: Palette = Palette("#1b1e24", "#d5d9e0");
pub const LIGHT: Palette = Palette("#ffffff", "#24292f");

impl Palette {
    /// What a terminal with these colours says when it is asked for its background.
    pub fn reply(&self) -> String {
        format!("\x1b]11;{}\x07", self.0)
    }
}

fn hex(colour: Color, otherwise: &str) -> String {
    let [red, green, blue] = match colour {
        Color::Idx(grey @ 232..) => [8 + (grey - 232) * 10; 3],
        Color::Idx(cube @ 16..) => {
            [36, 6, 1].map(|step| [0, 95, 135, 175, 215, 255][usize::from((cube - 16) / step % 6)])
        }
        _ => return otherwise.into(),
    };
    format!("#{red:02x}{green:02x}{blue:02x}")
}

/// The ink, the paper, whether it is bold, and whether it is dim.
fn look(cell: &Cell, palette: &Palette) -> (String, String, bool, bool) {
    let (ink, paper) = (
        hex(cell.fgcolor(), palette.1),
        hex(cell.bgcolor(), palette.0),
    );
    let (ink, paper) = if cell.inverse() {
        (paper, ink)
    } else {
        (ink, paper)
    };
    (ink, paper, cell.bold(), cell.dim())
}

/// The shares of a cell's width and height that a block fills. Fonts leave gaps between blocks.
fn block(symbol: &str) -> Option<(f32, f32)> {
    let eighths = |blocks: &str| {
        blocks
            .chars()
            .position(|block| symbol.starts_with(block))
            .map(|at| (at + 1) as f32 / 8.0)
    };
    eighths("▁▂▃▄▅▆▇█")
        .map(|height| (1.0, height))
        .or(eighths("▏▎▍▌▋▊▉").map(|width| (width, 1.0)))
}

pub fn svg(screen: &Screen, palette: &Palette) -> String {
    let (rows, columns) = (screen.size().0.get(), screen.size().1.get());
    let [width, height] =
        [f32::from(columns) * CELL.0, f32::from(rows) * CELL.1].map(|size| size + 2.0 * MARGIN);
    let (mut shapes, mut words) = (String::new(), String::new());
    let mut fill = |(x, y): (f32, f32), (width, height): (f32, f32), colour: &str| {
        _ = writeln!(
            shapes,
            r#"<rect x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}" fill="{colour}"/>"#
        );
    };
    for row in 0..rows {
        let y = MARGIN + f32::from(row) * CELL.1;
        let cells: Vec<(f32, &Cell)> = (0..columns)
            .map(|column| {
                (
                    MARGIN + f32::from(column) * CELL.0,
                    screen.cell(row, column).unwrap(),
                )
            })
            .collect();
        for run in cells.chunk_by(|one, next| {
            next.1.is_wide_continuation() || look(one.1, palette) == look(next.1, palette)
        }) {
            let (ink, paper, is_bold, is_dim) = look(run[0].1, palette);
            if paper != palette.0 {
                fill((run[0].0, y), (run.len() as f32 * CELL.0, CELL.1), &paper);
            }
            for &(x, cell) in run {
                if let Some((wide, high)) = block(cell.contents()) {
                    fill(
                        (x, y + 1.0 + (CELL.1 - 1.0) * (1.0 - high)),
                        (CELL.0 * wide, (CELL.1 - 1.0) * high),
                        &ink,
                    );
                }
            }
            // Each word is placed by itself, so that no font can shift a column.
            let is_letter = |cell: &Cell| {
                !cell.contents().trim().is_empty() && block(cell.contents()).is_none()
            };
            for word in run
                .chunk_by(|one, next| is_letter(one.1) && is_letter(next.1))
                .filter(|word| is_letter(word[0].1))
            {
                let text = word
                    .iter()
                    .map(|(_, cell)| cell.contents())
                    .collect::<String>()
                    .replace('&', "&amp;")
                    .replace('<', "&lt;");
                let class = if is_bold {
                    r#" class="b""#
                } else if is_dim {
                    r#" class="d""#
                } else {
                    ""
                };
                _ = writeln!(
                    words,
                    r#"<text x="{:.1}" y="{:.1}" fill="{ink}"{class}>{text}</text>"#,
                    word[0].0,
                    y + 13.0
                );
            }
        }
    }
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width:.0} {height:.0}\" font-family=\"DejaVu Sans Mono,Menlo,Consolas,monospace\" font-size=\"13.95\">\n\
         <style>.b{{font-weight:bold}}.d{{opacity:.6}}</style>\n<rect width=\"100%\" height=\"100%\" rx=\"8\" fill=\"{}\"/>\n\
         <g shape-rendering=\"crispEdges\">\n{shapes}</g>\n{words}</svg>\n",
        palette.0
    )
}
