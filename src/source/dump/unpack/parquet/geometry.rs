//! Formats the well-known binary of a GEOMETRY or GEOGRAPHY column as well-known text, such as `POINT (13.4 52.5)`.

use crate::limits;
use bytes::Buf;

const POINT: u32 = 1;
const LINE_STRING: u32 = 2;
const POLYGON: u32 = 3;
const COLLECTION: u32 = 7;
/// The names of the kinds, whose codes start at 1.
const KIND_NAMES: [&str; 7] = [
    "POINT",
    "LINESTRING",
    "POLYGON",
    "MULTIPOINT",
    "MULTILINESTRING",
    "MULTIPOLYGON",
    "GEOMETRYCOLLECTION",
];
/// The axes besides X and Y, by the thousands of a geometry's code.
const EXTRA_AXES: [&str; 4] = ["", "Z", "M", "ZM"];
const EMPTY: &str = "EMPTY";

/// Formats a geometry. Returns `None` if the bytes are not one whole geometry.
pub fn to_text(mut bytes: &[u8]) -> Option<String> {
    let geometry = Geometry::read(&mut bytes, 0)?;
    bytes.is_empty().then(|| geometry.format())
}

/// A parsed geometry, whose coordinates are already formatted.
struct Geometry {
    name: &'static str,
    extra_axes: &'static str,
    coordinates: String,
}

impl Geometry {
    fn read(bytes: &mut &[u8], depth: usize) -> Option<Self> {
        let byte_order = bytes.try_get_u8().ok()?;
        if byte_order > 1 || depth >= limits::MAX_NESTING_DEPTH {
            return None;
        }
        let mut reader = WkbReader {
            bytes,
            is_little_endian: byte_order == 1,
            axes: 2,
        };
        let code = reader.integer()?;
        let kind = code % 1000;
        let name = KIND_NAMES.get(kind.checked_sub(1)? as usize)?;
        let extra_axes = EXTRA_AXES.get(code as usize / 1000)?;
        reader.axes += extra_axes.len();
        let coordinates = match kind {
            POINT => reader.point()?,
            LINE_STRING => reader.list(WkbReader::position)?,
            POLYGON => reader.list(|ring| ring.list(WkbReader::position))?,
            COLLECTION => reader.list(|part| Some(Self::read(part.bytes, depth + 1)?.format()))?,
            _ => reader.list(|part| Some(Self::read(part.bytes, depth + 1)?.coordinates))?,
        };
        Some(Self {
            name,
            extra_axes,
            coordinates,
        })
    }

    fn format(&self) -> String {
        match self.extra_axes {
            "" => format!("{} {}", self.name, self.coordinates),
            axes => format!("{} {axes} {}", self.name, self.coordinates),
        }
    }
}

/// Reads the numbers of one geometry, in its byte order.
struct WkbReader<'r, 'b> {
    bytes: &'r mut &'b [u8],
    is_little_endian: bool,
    axes: usize,
}

impl WkbReader<'_, '_> {
    fn integer(&mut self) -> Option<u32> {
        if self.is_little_endian {
            self.bytes.try_get_u32_le().ok()
        } else {
            self.bytes.try_get_u32().ok()
        }
    }

    fn float(&mut self) -> Option<f64> {
        if self.is_little_endian {
            self.bytes.try_get_f64_le().ok()
        } else {
            self.bytes.try_get_f64().ok()
        }
    }

    fn position(&mut self) -> Option<String> {
        let numbers: Option<Vec<String>> = (0..self.axes)
            .map(|_| Some(self.float()?.to_string()))
            .collect();
        Some(numbers?.join(" "))
    }

    /// An empty point is stored as one whose coordinates are all NaN.
    fn point(&mut self) -> Option<String> {
        let position = self.position()?;
        let is_empty = position.split(' ').all(|number| number == "NaN");
        Some(if is_empty {
            EMPTY.into()
        } else {
            format!("({position})")
        })
    }

    /// Reads a count, and that many items.
    fn list(&mut self, read_item: impl Fn(&mut Self) -> Option<String>) -> Option<String> {
        let mut items = Vec::new();
        for _ in 0..self.integer()? {
            items.push(read_item(self)?);
        }
        Some(if items.is_empty() {
            EMPTY.into()
        } else {
            format!("({})", items.join(", "))
        })
    }
}
