//! Renders a terminal's screen as an SVG, for the picture in the README.
//!
//! The viewer's font is unknown, so each word is positioned by itself and block characters are
//! drawn as rectangles. The file is larger that way, but no font can shift a column or leave gaps
//! between blocks.

use std::fmt::Write;
use vt100::{Cell, Color, Screen};

const CELL_WIDTH: f32 = 8.4;
const CELL_HEIGHT: f32 = 17.0;
/// The distance from the top of a cell to the baseline of its text.
const BASELINE: f32 = 13.0;
/// The space that a block character leaves free at the top of its cell.
const BLOCK_GAP: f32 = 1.0;
const MARGIN: f32 = 12.0;

// The 256 indexed colours are 16 that the terminal defines, a 6×6×6 cube, and a ramp of greys.
const FIRST_CUBE_INDEX: u8 = 16;
const FIRST_GREY_INDEX: u8 = 232;
const CUBE_LEVELS: [u8; 6] = [0, 95, 135, 175, 215, 255];

/// A terminal's default colours, as `#rrggbb`.
pub struct Palette {
    background: &'static str,
    foreground: &'static str,
}

pub const DARK: Palette = Palette {
    background: "#1b1e24",
    foreground: "#d5d9e0",
};
pub const LIGHT: Palette = Palette {
    background: "#ffffff",
    foreground: "#24292f",
};

impl Palette {
    /// Returns the reply of such a terminal to a query for its background colour (OSC 11).
    pub fn reply(&self) -> String {
        format!("\x1b]11;{}\x07", self.background)
    }
}

/// Returns `colour` as `#rrggbb`, or `default` unless it is in the colour cube or the grey ramp.
fn hex(colour: Color, default: &str) -> String {
    let [red, green, blue] = match colour {
        Color::Idx(index @ FIRST_GREY_INDEX..) => [8 + (index - FIRST_GREY_INDEX) * 10; 3],
        Color::Idx(index @ FIRST_CUBE_INDEX..) => {
            let offset = usize::from(index - FIRST_CUBE_INDEX);
            [36, 6, 1].map(|stride| CUBE_LEVELS[offset / stride % 6])
        }
        _ => return default.into(),
    };
    format!("#{red:02x}{green:02x}{blue:02x}")
}

/// How a cell looks, with reverse video applied.
#[derive(PartialEq)]
struct CellStyle {
    foreground: String,
    background: String,
    is_bold: bool,
    is_dim: bool,
}

impl CellStyle {
    fn new(cell: &Cell, palette: &Palette) -> Self {
        let mut foreground = hex(cell.fgcolor(), palette.foreground);
        let mut background = hex(cell.bgcolor(), palette.background);
        if cell.inverse() {
            std::mem::swap(&mut foreground, &mut background);
        }
        Self {
            foreground,
            background,
            is_bold: cell.bold(),
            is_dim: cell.dim(),
        }
    }

    fn class_attribute(&self) -> &'static str {
        if self.is_bold {
            r#" class="b""#
        } else if self.is_dim {
            r#" class="d""#
        } else {
            ""
        }
    }
}

/// The fractions of a cell that a block character fills, from its bottom left corner.
struct Block {
    width: f32,
    height: f32,
}

impl Block {
    /// Returns `None` unless `symbol` is a block character.
    fn from_symbol(symbol: &str) -> Option<Self> {
        if let Some(height) = eighths(symbol, "▁▂▃▄▅▆▇█") {
            return Some(Self { width: 1.0, height });
        }
        let width = eighths(symbol, "▏▎▍▌▋▊▉")?;
        Some(Self { width, height: 1.0 })
    }
}

/// Returns the fraction that `symbol` stands for in `scale`, whose chars grow by an eighth each.
fn eighths(symbol: &str, scale: &str) -> Option<f32> {
    let index = scale.chars().position(|block| symbol.starts_with(block))?;
    Some((index + 1) as f32 / 8.0)
}

/// A cell, and the position of its top left corner in the picture.
struct PlacedCell<'a> {
    x: f32,
    y: f32,
    cell: &'a Cell,
}

impl PlacedCell<'_> {
    fn is_text(&self) -> bool {
        let symbol = self.cell.contents();
        !symbol.trim().is_empty() && Block::from_symbol(symbol).is_none()
    }
}

/// The SVG elements so far. The text is kept apart so that it ends up above all rectangles.
struct Canvas<'a> {
    palette: &'a Palette,
    rectangles: String,
    text: String,
}

impl Canvas<'_> {
    fn draw_row(&mut self, cells: &[PlacedCell<'_>]) {
        let palette = self.palette;
        let runs = cells.chunk_by(|left, right| {
            right.cell.is_wide_continuation()
                || CellStyle::new(left.cell, palette) == CellStyle::new(right.cell, palette)
        });
        for run in runs {
            self.draw_run(run);
        }
    }

    /// Draws adjacent cells that have the same style.
    fn draw_run(&mut self, run: &[PlacedCell<'_>]) {
        let first = &run[0];
        let style = CellStyle::new(first.cell, self.palette);
        if style.background != self.palette.background {
            let width = run.len() as f32 * CELL_WIDTH;
            self.fill(first.x, first.y, width, CELL_HEIGHT, &style.background);
        }

        for placed in run {
            if let Some(block) = Block::from_symbol(placed.cell.contents()) {
                self.draw_block(placed, &block, &style);
            }
        }

        for word in run.chunk_by(|left, right| left.is_text() && right.is_text()) {
            if word[0].is_text() {
                self.draw_word(word, &style);
            }
        }
    }

    fn draw_block(&mut self, placed: &PlacedCell<'_>, block: &Block, style: &CellStyle) {
        let full_height = CELL_HEIGHT - BLOCK_GAP;
        let top = placed.y + BLOCK_GAP + full_height * (1.0 - block.height);
        let width = CELL_WIDTH * block.width;
        let height = full_height * block.height;
        self.fill(placed.x, top, width, height, &style.foreground);
    }

    fn draw_word(&mut self, word: &[PlacedCell<'_>], style: &CellStyle) {
        let text: String = word.iter().map(|placed| placed.cell.contents()).collect();
        let escaped = text.replace('&', "&amp;").replace('<', "&lt;");
        let x = word[0].x;
        let y = word[0].y + BASELINE;
        let colour = &style.foreground;
        let class = style.class_attribute();
        _ = writeln!(
            self.text,
            r#"<text x="{x:.1}" y="{y:.1}" fill="{colour}"{class}>{escaped}</text>"#
        );
    }

    fn fill(&mut self, x: f32, y: f32, width: f32, height: f32, colour: &str) {
        _ = writeln!(
            self.rectangles,
            r#"<rect x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}" fill="{colour}"/>"#
        );
    }
}

/// Returns an SVG document that shows `screen` as a terminal with `palette` would.
pub fn svg(screen: &Screen, palette: &Palette) -> String {
    let (rows, columns) = screen.size();
    let mut canvas = Canvas {
        palette,
        rectangles: String::new(),
        text: String::new(),
    };
    for row in 0..rows.get() {
        let cells: Vec<_> = (0..columns.get())
            .map(|column| PlacedCell {
                x: MARGIN + f32::from(column) * CELL_WIDTH,
                y: MARGIN + f32::from(row) * CELL_HEIGHT,
                cell: screen.cell(row, column).unwrap(),
            })
            .collect();
        canvas.draw_row(&cells);
    }

    let width = f32::from(columns.get()) * CELL_WIDTH + 2.0 * MARGIN;
    let height = f32::from(rows.get()) * CELL_HEIGHT + 2.0 * MARGIN;
    let background = palette.background;
    let Canvas {
        rectangles, text, ..
    } = canvas;
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width:.0} {height:.0}\" \
         font-family=\"DejaVu Sans Mono,Menlo,Consolas,monospace\" font-size=\"13.95\">\n\
         <style>.b{{font-weight:bold}}.d{{opacity:.6}}</style>\n\
         <rect width=\"100%\" height=\"100%\" rx=\"8\" fill=\"{background}\"/>\n\
         <g shape-rendering=\"crispEdges\">\n{rectangles}</g>\n{text}</svg>\n"
    )
}
