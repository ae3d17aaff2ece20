//! The places, purposes and API clients of the synthetic tenant.
//!
//! Random numbers select entries by index, so adding or reordering any changes the events for every seed.

/// A city, as Verify's `geoip` fields describe one.
pub struct DemoPlace {
    /// The country's two-letter ISO code.
    pub alpha2_code: &'static str,
    /// The country's three-letter ISO code.
    pub alpha3_code: &'static str,
    pub country: &'static str,
    pub continent: &'static str,
    pub region: &'static str,
    pub city: &'static str,
    pub latitude: f32,
    pub longitude: f32,
}

/// The index in [`PLACES`] of the city where the tenant's servers are.
pub const SERVER_PLACE: usize = 0;

pub const PLACES: &[DemoPlace] = &[
    DemoPlace {
        alpha2_code: "IE",
        alpha3_code: "IRL",
        country: "Ireland",
        continent: "Europe",
        region: "Leinster",
        city: "Dublin",
        latitude: 53.35,
        longitude: -6.26,
    },
    DemoPlace {
        alpha2_code: "DE",
        alpha3_code: "DEU",
        country: "Germany",
        continent: "Europe",
        region: "North Rhine-Westphalia",
        city: "Köln",
        latitude: 50.938,
        longitude: 6.96,
    },
    DemoPlace {
        alpha2_code: "DE",
        alpha3_code: "DEU",
        country: "Germany",
        continent: "Europe",
        region: "Saxony",
        city: "Leipzig",
        latitude: 51.34,
        longitude: 12.375,
    },
    DemoPlace {
        alpha2_code: "PL",
        alpha3_code: "POL",
        country: "Poland",
        continent: "Europe",
        region: "Łódź Voivodeship",
        city: "Łódź",
        latitude: 51.759,
        longitude: 19.456,
    },
    DemoPlace {
        alpha2_code: "ES",
        alpha3_code: "ESP",
        country: "Spain",
        continent: "Europe",
        region: "Andalusia",
        city: "Málaga",
        latitude: 36.721,
        longitude: -4.421,
    },
    DemoPlace {
        alpha2_code: "US",
        alpha3_code: "USA",
        country: "United States",
        continent: "North America",
        region: "Oregon",
        city: "Portland",
        latitude: 45.515,
        longitude: -122.679,
    },
    DemoPlace {
        alpha2_code: "US",
        alpha3_code: "USA",
        country: "United States",
        continent: "North America",
        region: "Georgia",
        city: "Atlanta",
        latitude: 33.749,
        longitude: -84.388,
    },
    DemoPlace {
        alpha2_code: "CO",
        alpha3_code: "COL",
        country: "Colombia",
        continent: "South America",
        region: "Antioquia",
        city: "Medellín",
        latitude: 6.244,
        longitude: -75.581,
    },
    DemoPlace {
        alpha2_code: "KE",
        alpha3_code: "KEN",
        country: "Kenya",
        continent: "Africa",
        region: "Nairobi County",
        city: "Nairobi",
        latitude: -1.292,
        longitude: 36.822,
    },
    DemoPlace {
        alpha2_code: "IN",
        alpha3_code: "IND",
        country: "India",
        continent: "Asia",
        region: "Maharashtra",
        city: "Pune",
        latitude: 18.52,
        longitude: 73.857,
    },
    DemoPlace {
        alpha2_code: "JP",
        alpha3_code: "JPN",
        country: "Japan",
        continent: "Asia",
        region: "Osaka",
        city: "Osaka",
        latitude: 34.694,
        longitude: 135.502,
    },
    DemoPlace {
        alpha2_code: "NZ",
        alpha3_code: "NZL",
        country: "New Zealand",
        continent: "Oceania",
        region: "Auckland",
        city: "Auckland",
        latitude: -36.849,
        longitude: 174.763,
    },
];

/// What a purpose does with an attribute. The discriminant seeds the access type's id.
#[derive(Clone, Copy)]
pub enum DemoAccessType {
    Default = 0,
    Read = 1,
    Share = 2,
}

impl DemoAccessType {
    pub fn name(self) -> &'static str {
        match self {
            Self::Default => "default",
            Self::Read => "read",
            Self::Share => "share",
        }
    }
}

// Verify's values for `consent_state`.
const ALLOW: u8 = 1;
const DENY: u8 = 2;
const OPT_IN: u8 = 3;
const OPT_OUT: u8 = 4;
const TRANSPARENT: u8 = 5;

/// Something that a person can consent to.
pub struct DemoPurpose {
    pub name: &'static str,
    /// The personal data that it uses, or `None` for a EULA.
    pub attribute: Option<&'static str>,
    pub access_type: DemoAccessType,
    /// The application that the consent is limited to, if any.
    pub application: Option<&'static str>,
    /// The `consent_state` that grants it.
    pub granted_state: u8,
    /// The `consent_state` that withdraws it. This equals `granted_state` if the purpose cannot be refused.
    pub withdrawn_state: u8,
}

/// The index in [`PURPOSES`] of the purpose that the demo's incident is about.
pub const INCIDENT_PURPOSE: usize = 0;

pub const PURPOSES: &[DemoPurpose] = &[
    DemoPurpose {
        name: "Marketing email",
        attribute: Some("email"),
        access_type: DemoAccessType::Default,
        application: None,
        granted_state: OPT_IN,
        withdrawn_state: OPT_OUT,
    },
    DemoPurpose {
        name: "Usage analytics",
        attribute: Some("device_id"),
        access_type: DemoAccessType::Read,
        application: None,
        granted_state: ALLOW,
        withdrawn_state: DENY,
    },
    DemoPurpose {
        name: "Terms of use",
        attribute: None,
        access_type: DemoAccessType::Default,
        application: None,
        granted_state: ALLOW,
        withdrawn_state: ALLOW,
    },
    DemoPurpose {
        name: "Text offers",
        attribute: Some("mobile_number"),
        access_type: DemoAccessType::Default,
        application: None,
        granted_state: OPT_IN,
        withdrawn_state: OPT_OUT,
    },
    DemoPurpose {
        name: "Tailored ads",
        attribute: Some("interests"),
        access_type: DemoAccessType::Share,
        application: Some("Web shop"),
        granted_state: ALLOW,
        withdrawn_state: DENY,
    },
    DemoPurpose {
        name: "Partner sharing",
        attribute: Some("postal_address"),
        access_type: DemoAccessType::Share,
        application: None,
        granted_state: ALLOW,
        withdrawn_state: DENY,
    },
    DemoPurpose {
        name: "Nearby stores",
        attribute: Some("location"),
        access_type: DemoAccessType::Read,
        application: Some("Store finder"),
        granted_state: ALLOW,
        withdrawn_state: DENY,
    },
    DemoPurpose {
        name: "Fraud checks",
        attribute: Some("payment_history"),
        access_type: DemoAccessType::Read,
        application: None,
        granted_state: TRANSPARENT,
        withdrawn_state: TRANSPARENT,
    },
];

/// The index in [`CLIENTS`] of the client that causes the demo's incident.
pub const INCIDENT_CLIENT: usize = 0;

/// The names of the API clients.
pub const CLIENTS: [&str; 4] = ["CRM sync", "Preference centre", "Mobile app", "Help desk"];

/// The values of the custom attribute `channel`. `web` is listed twice to make it twice as likely.
pub const CHANNELS: [&str; 6] = ["web", "web", "ios", "android", "call centre", "店舗"];
