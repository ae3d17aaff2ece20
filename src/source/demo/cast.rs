//! The people, places, purposes and clients of the synthetic tenant. All are made up, and every
//! address is from a range that is reserved for documentation or testing.

use fastrand::Rng;

pub struct DemoPlace {
    pub codes: (&'static str, &'static str),
    pub country: &'static str,
    pub continent: &'static str,
    pub region: &'static str,
    pub city: &'static str,
    pub position: (f32, f32),
}

const fn place(
    codes: (&'static str, &'static str),
    names: [&'static str; 4],
    position: (f32, f32),
) -> DemoPlace {
    DemoPlace {
        codes,
        country: names[0],
        continent: names[1],
        region: names[2],
        city: names[3],
        position,
    }
}

/// The first is where the tenant's own servers stand.
pub const PLACES: &[DemoPlace] = &[
    place(
        ("IE", "IRL"),
        ["Ireland", "Europe", "Leinster", "Dublin"],
        (53.35, -6.26),
    ),
    place(
        ("DE", "DEU"),
        ["Germany", "Europe", "North Rhine-Westphalia", "Köln"],
        (50.938, 6.96),
    ),
    place(
        ("DE", "DEU"),
        ["Germany", "Europe", "Saxony", "Leipzig"],
        (51.34, 12.375),
    ),
    place(
        ("PL", "POL"),
        ["Poland", "Europe", "Łódź Voivodeship", "Łódź"],
        (51.759, 19.456),
    ),
    place(
        ("ES", "ESP"),
        ["Spain", "Europe", "Andalusia", "Málaga"],
        (36.721, -4.421),
    ),
    place(
        ("US", "USA"),
        ["United States", "North America", "Oregon", "Portland"],
        (45.515, -122.679),
    ),
    place(
        ("US", "USA"),
        ["United States", "North America", "Georgia", "Atlanta"],
        (33.749, -84.388),
    ),
    place(
        ("CO", "COL"),
        ["Colombia", "South America", "Antioquia", "Medellín"],
        (6.244, -75.581),
    ),
    place(
        ("KE", "KEN"),
        ["Kenya", "Africa", "Nairobi County", "Nairobi"],
        (-1.292, 36.822),
    ),
    place(
        ("IN", "IND"),
        ["India", "Asia", "Maharashtra", "Pune"],
        (18.52, 73.857),
    ),
    place(
        ("JP", "JPN"),
        ["Japan", "Asia", "Osaka", "Osaka"],
        (34.694, 135.502),
    ),
    place(
        ("NZ", "NZL"),
        ["New Zealand", "Oceania", "Auckland", "Auckland"],
        (-36.849, 174.763),
    ),
];

pub struct Purpose {
    pub name: &'static str,
    /// `None` for a EULA.
    pub attribute: Option<&'static str>,
    pub access: usize,
    pub application: Option<&'static str>,
    /// The states that grant and that withdraw it.
    pub states: (u8, u8),
}

const fn purpose(
    name: &'static str,
    attribute: &'static str,
    access: usize,
    states: (u8, u8),
) -> Purpose {
    Purpose {
        name,
        attribute: Some(attribute),
        access,
        application: None,
        states,
    }
}

/// The first is the one that the incident is about.
pub const PURPOSES: &[Purpose] = &[
    purpose("Marketing email", "email", 0, (3, 4)),
    purpose("Usage analytics", "device_id", 1, (1, 2)),
    Purpose {
        name: "Terms of use",
        attribute: None,
        access: 0,
        application: None,
        states: (1, 1),
    },
    purpose("Text offers", "mobile_number", 0, (3, 4)),
    Purpose {
        application: Some("Web shop"),
        ..purpose("Tailored ads", "interests", 2, (1, 2))
    },
    purpose("Partner sharing", "postal_address", 2, (1, 2)),
    Purpose {
        application: Some("Store finder"),
        ..purpose("Nearby stores", "location", 1, (1, 2))
    },
    purpose("Fraud checks", "payment_history", 1, (5, 5)),
];

pub const ACCESS_TYPES: [&str; 3] = ["default", "read", "share"];
/// The first is the one that causes the incident.
pub const CLIENTS: [&str; 4] = ["CRM sync", "Preference centre", "Mobile app", "Help desk"];
pub const CHANNELS: [&str; 6] = ["web", "web", "ios", "android", "call centre", "店舗"];

const NAMES: &[&str] = &[
    "adaeze",
    "andré",
    "bruno",
    "camila",
    "dagný",
    "emre",
    "freya",
    "gustav",
    "hana",
    "imran",
    "jessica",
    "kofi",
    "leila",
    "mateo",
    "nadia",
    "oisín",
    "paulo",
    "rohan",
    "sofia",
    "tomasz",
    "wanjiru",
    "zoë",
    "ирина",
    "陽翔",
];
const SYSTEMS: [&str; 4] = [
    "Windows NT 10.0; Win64; x64",
    "Macintosh; Intel Mac OS X 10_15_7",
    "Linux; Android 14; K",
    "X11; Linux x86_64",
];

pub struct DemoPerson {
    pub subject: String,
    pub username: String,
    pub place: usize,
    pub address: String,
    pub agent: String,
}

impl DemoPerson {
    /// The same number always gives the same person, so none need be kept.
    pub fn numbered(number: usize, seed: u64) -> Self {
        let mut random = Rng::with_seed(seed ^ (number as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15));
        let (system, version) = (SYSTEMS[random.usize(..SYSTEMS.len())], random.u32(105..145));
        Self {
            subject: format!("{:010X}", random.u64(..1 << 40)),
            username: format!(
                "{}.{number}@example.com",
                NAMES[random.usize(..NAMES.len())]
            ),
            place: random.usize(..PLACES.len()),
            address: match random.u8(..7) {
                0 => format!(
                    "2001:db8:{:x}:{:x}::{:x}",
                    random.u16(1..),
                    random.u16(1..),
                    random.u16(1..)
                ),
                _ => format!(
                    "198.{}.{}.{}",
                    random.u8(18..20),
                    random.u8(..),
                    random.u8(1..255)
                ),
            },
            agent: format!(
                "Mozilla/5.0 ({system}) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/{version}.0.{}.{} Safari/537.36",
                version * 47,
                version % 90
            ),
        }
    }
}

pub fn uuid(bits: u128) -> String {
    let hex = format!("{bits:032x}");
    format!(
        "{}-{}-4{}-9{}-{}",
        &hex[..8],
        &hex[8..12],
        &hex[13..16],
        &hex[17..20],
        &hex[20..]
    )
}
