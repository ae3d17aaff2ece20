//! The people of the synthetic tenant.
//!
//! A person is computed from their number and the seed whenever they are needed, so none is kept in memory. All are made
//! up, and every address is from a range that is reserved for documentation or testing.

use super::catalog::PLACES;
use fastrand::Rng;

/// Spreads consecutive numbers over all 64 bits. This is 2^64 divided by the golden ratio.
const SEED_MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
/// One person in this many has an IPv6 address.
const IPV6_ONE_IN: u8 = 7;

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
const OPERATING_SYSTEMS: [&str; 4] = [
    "Windows NT 10.0; Win64; x64",
    "Macintosh; Intel Mac OS X 10_15_7",
    "Linux; Android 14; K",
    "X11; Linux x86_64",
];

/// A user of the synthetic tenant.
pub struct DemoPerson {
    /// Verify's id for the user.
    pub subject: String,
    pub username: String,
    /// Where they live, as an index into [`PLACES`].
    pub place: usize,
    pub ip_address: String,
    pub user_agent: String,
}

impl DemoPerson {
    /// Returns the person with this number. The same number and seed always produce the same person.
    pub fn new(number: usize, seed: u64) -> Self {
        let mut random = Rng::with_seed(seed ^ (number as u64).wrapping_mul(SEED_MULTIPLIER));

        let user_agent = random_user_agent(&mut random);
        let subject = format!("{:010X}", random.u64(..1 << 40));
        let name = NAMES[random.usize(..NAMES.len())];
        let place = random.usize(..PLACES.len());
        let ip_address = random_ip_address(&mut random);
        Self {
            subject,
            username: format!("{name}.{number}@example.com"),
            place,
            ip_address,
            user_agent,
        }
    }
}

fn random_user_agent(random: &mut Rng) -> String {
    let system = OPERATING_SYSTEMS[random.usize(..OPERATING_SYSTEMS.len())];
    let major = random.u32(105..145);
    // These only need to look plausible, and to be the same for everyone with this major version.
    let build = major * 47;
    let patch = major % 90;
    format!(
        "Mozilla/5.0 ({system}) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/{major}.0.{build}.{patch} Safari/537.36"
    )
}

/// Returns an address in `2001:db8::/32` or `198.18.0.0/15`.
fn random_ip_address(random: &mut Rng) -> String {
    if random.u8(..IPV6_ONE_IN) == 0 {
        format!(
            "2001:db8:{:x}:{:x}::{:x}",
            random.u16(1..),
            random.u16(1..),
            random.u16(1..)
        )
    } else {
        format!(
            "198.{}.{}.{}",
            random.u8(18..20),
            random.u8(..),
            random.u8(1..255)
        )
    }
}
