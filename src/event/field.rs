//! The catalogue of the fields that IBM documents for an event.
//!
//! Filters, completion, the detail view, CSV, masking and the field reference all read this one table, so a field is
//! added in one place. An event may have other fields too. They are kept, but have no [`Field`].

use foldhash::HashMap;
use std::sync::LazyLock;

/// How a field's value is read, compared and shown.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Text,
    /// One of a few words, whose letter case varies between IBM's documentation and its events.
    Keyword,
    Number,
    Boolean,
    State,
    Country,
    /// An IP address.
    Address,
    /// An instant, normally in epoch milliseconds.
    Milliseconds,
    /// An instant, normally in epoch seconds.
    Seconds,
    Attributes,
    Changes,
}

impl Kind {
    /// Returns whether values of this kind are instants.
    pub fn is_time(self) -> bool {
        matches!(self, Self::Milliseconds | Self::Seconds)
    }
}

/// Where the detail view shows a field.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Section {
    Changes,
    Consent,
    Attributes,
    Subject,
    Actor,
    /// The location that is stored in the consent record.
    RecordPlace,
    /// The location that the request came from.
    RequestPlace,
    /// The fields that every Verify event has, whatever its type.
    Envelope,
}

/// One row of the catalogue.
pub struct FieldSpec {
    /// The dotted path in an event, in lower case.
    pub path: &'static str,
    /// The name that the detail view shows.
    pub label: &'static str,
    pub kind: Kind,
    pub section: Section,
    /// The word that pseudonyms for this field start with, or `None` if it is not personal data.
    pub personal: Option<&'static str>,
}

/// Defines [`Field`] and `SPECS` from the same rows, so that a variant is always the index of its spec.
macro_rules! catalogue {
    ($($name:ident $path:literal $label:literal $kind:ident $section:ident $($personal:literal)?;)*) => {
        /// A field that IBM documents.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Field { $($name),* }

        impl Field {
            pub const ALL: &[Field] = &[$(Field::$name),*];
        }

        const SPECS: &[FieldSpec] = &[$(FieldSpec {
            path: $path,
            label: $label,
            kind: Kind::$kind,
            section: Section::$section,
            personal: catalogue!(@personal $($personal)?),
        }),*];
    };
    (@personal) => { None };
    (@personal $word:literal) => { Some($word) };
}

// Columns: variant, path, label, kind, section and, for personal data, the pseudonym prefix.
catalogue! {
    Time "time" "time" Milliseconds Envelope;
    Id "id" "event id" Text Envelope;
    Action "data.action" "action" Keyword Consent;
    Result "data.result" "result" Keyword Consent;
    State "data.consent_state" "state" State Consent;
    Username "data.username" "username" Text Subject "user";
    Subject "data.subject" "subject" Text Subject "id";
    ExternalUser "data.externaluser" "external user" Boolean Subject;
    PurposeName "data.purpose_name" "purpose" Text Consent;
    PurposeId "data.purpose_id" "purpose id" Text Consent;
    PurposeVersion "data.purpose_version" "version" Number Consent;
    AttributeName "data.attribute_name" "attribute" Text Consent;
    AttributeId "data.attribute_id" "attribute id" Text Consent;
    AccessName "data.accesstype_name" "access type" Text Consent;
    AccessId "data.accesstype_id" "access id" Text Consent;
    Application "data.applicationname" "application" Text Consent;
    Start "data.consent_start_time" "start" Seconds Consent;
    End "data.consent_end_time" "end" Seconds Consent;
    ConsentId "data.consent_id" "consent id" Text Consent;
    Target "data.target" "target" Text Consent;
    Attributes "data.custom_attributes" "attributes" Attributes Attributes "value";
    Modified "data.modified" "modified" Changes Changes "value";
    ActorType "data.performedby_type" "type" Keyword Actor;
    Client "data.performedby_clientname" "client" Text Actor;
    Performer "data.performedby" "performed by" Text Actor "id";
    GrantType "data.api_grant_type" "grant type" Text Actor;
    Realm "data.realm" "realm" Text Actor;
    Origin "data.origin" "origin" Address Actor "ip";
    Agent "data.devicetype" "user agent" Text Actor "agent";
    RecordIp "data.geoip_ip" "address" Address RecordPlace "ip";
    RecordCity "data.geoip_city_name" "city" Text RecordPlace "place";
    RecordCountryName "data.geoip_country_name" "country" Text RecordPlace;
    RecordCountry "data.geoip_country_iso_code" "country code" Country RecordPlace;
    RecordContinent "data.geoip_continent_name" "continent" Text RecordPlace;
    RequestIp "geoip.ip" "address" Address RequestPlace "ip";
    RequestCity "geoip.city_name" "city" Text RequestPlace "place";
    RequestRegion "geoip.region_name" "region" Text RequestPlace "place";
    RequestCountryName "geoip.country_name" "country" Text RequestPlace;
    RequestCountry "geoip.country_iso_code" "country code" Country RequestPlace;
    RequestContinent "geoip.continent_name" "continent" Text RequestPlace;
    Latitude "geoip.location.lat" "latitude" Text RequestPlace "geo";
    Longitude "geoip.location.lon" "longitude" Text RequestPlace "geo";
    Asn "geoip.asn" "AS number" Number RequestPlace;
    Network "geoip.as_org" "network" Text RequestPlace;
    IndexedAt "indexed_at" "indexed at" Milliseconds Envelope;
    EventType "event_type" "event type" Keyword Envelope;
    Resource "data.resource" "resource" Text Envelope;
    Correlation "correlationid" "correlation" Text Envelope;
    TenantName "tenantname" "tenant" Text Envelope;
    TenantId "tenantid" "tenant id" Text Envelope;
    Service "servicename" "service" Text Envelope;
    DataCentre "@metadata.source_dc" "data centre" Text Envelope;
    ProcessingTime "@processing_time" "processing ms" Number Envelope;
    Year "year" "year" Number Envelope;
    Month "month" "month" Number Envelope;
    Day "day" "day" Number Envelope;
}

static BY_PATH: LazyLock<HashMap<&str, Field>> = LazyLock::new(|| {
    Field::ALL
        .iter()
        .map(|&field| (field.path(), field))
        .collect()
});

impl Field {
    pub const COUNT: usize = SPECS.len();
    /// The fields that identify a tenant, in order of preference.
    pub const TENANT: [Self; 2] = [Self::TenantName, Self::TenantId];

    /// Returns the field's row in the catalogue.
    pub fn spec(self) -> &'static FieldSpec {
        &SPECS[self as usize]
    }

    /// Returns the field's dotted path, such as `data.action`.
    pub fn path(self) -> &'static str {
        self.spec().path
    }

    /// Returns how the field's value is interpreted.
    pub fn kind(self) -> Kind {
        self.spec().kind
    }

    /// Returns the field with this case-folded path, or `None` if it is not documented.
    pub fn from_path(path: &str) -> Option<Self> {
        BY_PATH.get(path).copied()
    }

    /// Returns the field with this case-folded path, from which `data.` may have been left off.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::from_path(name).or_else(|| Self::from_path(&format!("data.{name}")))
    }

    /// Returns whether the field describes the consent record itself, and so outlives the event that set it.
    ///
    /// The other fields describe one request.
    pub fn describes_record(self) -> bool {
        !matches!(self, Self::Action | Self::Result)
            && matches!(
                self.spec().section,
                Section::Consent | Section::Attributes | Section::Subject | Section::RecordPlace
            )
    }
}
