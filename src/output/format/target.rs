//! Where rows or events are written.

use super::xlsx::Workbook;
use std::io::Write;

/// The writer's type is hidden, so that the code of a workbook is compiled once.
pub enum OutputTarget<'w> {
    Text(Box<dyn Write + 'w>),
    Workbook(Box<Workbook<Box<dyn Write + 'w>>>),
}

impl<'w> OutputTarget<'w> {
    pub fn new(out: Box<dyn Write + 'w>, is_workbook: bool) -> Self {
        if is_workbook {
            Self::Workbook(Box::new(Workbook::new(out)))
        } else {
            Self::Text(out)
        }
    }
}
