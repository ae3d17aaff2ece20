//! Formats a simulated event as the JSON that Verify would send.
//!
//! The text is written directly, without a serializer or escapes. That is fast enough for millions of events, and safe
//! because every value comes from the demo's tables.

use super::{
    catalog::{CHANNELS, CLIENTS, PLACES, PURPOSES, SERVER_PLACE},
    person::DemoPerson,
    simulation::{DemoActor, DemoEvent},
};
use crate::event::{Action, json, time::Millis};
use fastrand::Rng;
use std::{
    fmt::{Display, Write},
    ops::Range,
};

/// How long after an event Verify indexes it.
const INDEXING_DELAY: Range<Millis> = 10..900;
const CAMPAIGN_COUNT: u32 = 400;
/// One person in this many is an external user.
const EXTERNAL_ONE_IN: usize = 13;

// The seeds of the ids that are the same in every event. Access types use the seeds from 0.
const FIRST_CLIENT_ID_SEED: usize = 100;
const TENANT_ID_SEED: usize = 200;

const FIRST_ATTRIBUTE_ID: usize = 3;
const MAX_PURPOSE_VERSION: usize = 3;
/// The last number in the IP address of the first API client.
const FIRST_CLIENT_HOST: usize = 20;
/// The first autonomous system number that is reserved for documentation.
const FIRST_ASN: usize = 64496;

/// Returns the JSON of `event`, whose consent belongs to `person`.
pub fn event_json(event: &DemoEvent, person: &DemoPerson, random: &mut Rng) -> String {
    let origin = match event.actor {
        DemoActor::User => person.ip_address.clone(),
        DemoActor::Client(index) => format!("203.0.113.{}", FIRST_CLIENT_HOST + index),
        DemoActor::System => "203.0.113.5".into(),
    };
    let timestamp = jiff::Timestamp::from_millisecond(event.at).unwrap_or_default();
    let date = jiff::tz::Offset::UTC.to_datetime(timestamp);

    let indexing_delay = random.i64(INDEXING_DELAY);
    let id = uuid(random.u128(..));
    let data = data_json(event, person, &origin, random);
    let correlation_id = uuid(random.u128(..));

    DemoObject::new()
        .text("id", id)
        .text("event_type", "privacy_consent")
        .raw("time", event.at)
        .raw("indexed_at", event.at + indexing_delay)
        .raw("data", data)
        .raw("geoip", geoip_json(event.actor, person, &origin))
        .text("correlationid", format_args!("CORR_ID-{correlation_id}"))
        .text("tenantid", fixed_id(TENANT_ID_SEED))
        .text("tenantname", "synthetic-demo.example.com")
        .text("servicename", "dpcm_rt")
        .raw("@metadata", r#"{"source_dc":"DEMO1"}"#)
        .raw("@processing_time", indexing_delay)
        .raw("year", date.year())
        .raw("month", date.month())
        .raw("day", date.day())
        .finish()
}

/// Returns the `geoip` object, which locates the address that the request came from.
fn geoip_json(actor: DemoActor, person: &DemoPerson, origin: &str) -> String {
    let is_user = actor == DemoActor::User;
    let place_index = if is_user { person.place } else { SERVER_PLACE };
    let network = if is_user {
        "EXAMPLE-BROADBAND"
    } else {
        "EXAMPLE-CLOUD"
    };

    let place = &PLACES[place_index];
    let location = DemoObject::new()
        .text("lat", place.latitude)
        .text("lon", place.longitude)
        .finish();
    DemoObject::new()
        .text("ip", origin)
        .text("continent_name", place.continent)
        .text("country_iso_code", place.alpha3_code)
        .text("country_name", place.country)
        .text_or_null("region_name", is_user.then_some(place.region))
        .text_or_null("city_name", is_user.then_some(place.city))
        .raw("location", location)
        .raw("asn", FIRST_ASN + place_index)
        .text("as_org", network)
        .finish()
}

/// The fields of `data` that depend on who performed the event.
struct ActorFields<'a> {
    id: String,
    kind: &'static str,
    client_name: Option<&'static str>,
    grant_type: &'static str,
    device: &'a str,
}

impl<'a> ActorFields<'a> {
    fn new(actor: DemoActor, person: &'a DemoPerson) -> Self {
        match actor {
            DemoActor::User => Self {
                id: person.subject.clone(),
                kind: "user",
                client_name: None,
                grant_type: "authorization_code",
                device: &person.user_agent,
            },
            DemoActor::Client(index) => Self {
                id: fixed_id(FIRST_CLIENT_ID_SEED + index),
                kind: "api",
                client_name: Some(CLIENTS[index]),
                grant_type: "client_credentials",
                device: "example-sdk/2.4",
            },
            DemoActor::System => Self {
                id: "UserRegistration".into(),
                kind: "system",
                client_name: None,
                grant_type: "client_credentials",
                device: "example-sdk/2.4",
            },
        }
    }
}

/// Returns the `data` object, which describes the consent and the change.
fn data_json(event: &DemoEvent, person: &DemoPerson, origin: &str, random: &mut Rng) -> String {
    let purpose_index = event.key.purpose;
    let purpose = &PURPOSES[purpose_index];
    let attribute_id = purpose
        .attribute
        .is_some()
        .then_some(FIRST_ATTRIBUTE_ID + purpose_index);
    let home = &PLACES[person.place];
    let actor = ActorFields::new(event.actor, person);
    let custom_attributes = custom_attributes_json(event, random);
    let action = match event.action {
        Action::Created => "created",
        Action::Modified => "modified",
        Action::Deleted => "deleted",
    };

    let mut data = DemoObject::new()
        .text("action", action)
        .text("result", if event.succeeds { "success" } else { "failure" })
        .text("resource", "privacy_consent")
        .text("target", purpose.name)
        .text("consent_id", uuid(event.after.id))
        .raw("consent_state", event.after.state)
        .raw("consent_start_time", event.after.start_seconds)
        .raw("consent_end_time", event.after.end_seconds)
        .text("purpose_id", purpose.name.to_lowercase().replace(' ', "-"))
        .text("purpose_name", purpose.name)
        .raw("purpose_version", 1 + purpose_index % MAX_PURPOSE_VERSION)
        .optional_text("attribute_id", attribute_id)
        .optional_text("attribute_name", purpose.attribute)
        .text("accesstype_id", fixed_id(purpose.access_type as usize))
        .text("accesstype_name", purpose.access_type.name())
        .optional_text("applicationname", purpose.application)
        .raw("custom_attributes", json::quote(&custom_attributes))
        .text("subject", &person.subject)
        .text("username", &person.username)
        .raw(
            "externaluser",
            event.key.person.is_multiple_of(EXTERNAL_ONE_IN),
        )
        .text("performedby", actor.id)
        .text("performedby_type", actor.kind)
        .optional_text("performedby_clientname", actor.client_name)
        .text("api_grant_type", actor.grant_type)
        .text("realm", "cloudIdentityRealm")
        .text("devicetype", actor.device)
        .text("origin", origin)
        .text("geoip_ip", &person.ip_address)
        .text("geoip_continent_name", home.continent)
        .text("geoip_country_iso_code", home.alpha2_code)
        .text("geoip_country_name", home.country)
        .text("geoip_city_name", home.city);
    if let Some(changes) = changes_json(event) {
        data = data.raw("modified", json::quote(&changes));
    }
    data.finish()
}

fn custom_attributes_json(event: &DemoEvent, random: &mut Rng) -> String {
    if event.is_part_of_incident {
        return format_custom_attributes("import", "restore-from-backup");
    }
    let channel = CHANNELS[random.usize(..CHANNELS.len())];
    let campaign = format!("c-{}", random.u32(..CAMPAIGN_COUNT));
    format_custom_attributes(channel, &campaign)
}

fn format_custom_attributes(channel: &str, campaign: &str) -> String {
    format!(
        r#"[{{"name":"channel","value":"{channel}"}},{{"name":"campaign","value":"{campaign}"}}]"#
    )
}

/// Returns the list of the values that a modification changed, or `None` for any other action.
fn changes_json(event: &DemoEvent) -> Option<String> {
    if event.action != Action::Modified {
        return None;
    }
    let before = event.before?;
    let after = event.after;

    let changes = [
        change_json("state", before.state.into(), after.state.into()),
        change_json("endTime", before.end_seconds, after.end_seconds),
    ];
    Some(json::array(changes.into_iter().flatten()))
}

/// Returns `None` if the value has not changed.
fn change_json(name: &str, old: i64, new: i64) -> Option<String> {
    (old != new).then(|| format!(r#"{{"name":"{name}","old":{old},"new":{new}}}"#))
}

/// Returns a UUID that depends only on `seed`.
fn fixed_id(seed: usize) -> String {
    uuid(Rng::with_seed(seed as u64).u128(..))
}

/// Formats `bits` as a version 4 UUID. Two of the digits are replaced by the version and the variant.
fn uuid(bits: u128) -> String {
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

/// A JSON object under construction. It escapes nothing, and must get at least one member.
struct DemoObject {
    json: String,
}

impl DemoObject {
    const INITIAL_CAPACITY: usize = 1024;

    fn new() -> Self {
        Self {
            json: String::with_capacity(Self::INITIAL_CAPACITY),
        }
    }

    /// Adds a member whose value is already JSON.
    fn raw(mut self, key: &str, value: impl Display) -> Self {
        let separator = if self.json.is_empty() { '{' } else { ',' };
        _ = write!(self.json, "{separator}\"{key}\":{value}");
        self
    }

    /// Adds a member whose value is a string.
    fn text(self, key: &str, value: impl Display) -> Self {
        self.raw(key, format_args!("\"{value}\""))
    }

    /// Adds a string member, or nothing for `None`.
    fn optional_text(self, key: &str, value: Option<impl Display>) -> Self {
        match value {
            Some(value) => self.text(key, value),
            None => self,
        }
    }

    fn text_or_null(self, key: &str, value: Option<&str>) -> Self {
        match value {
            Some(value) => self.text(key, value),
            None => self.raw(key, "null"),
        }
    }

    fn finish(self) -> String {
        self.json + "}"
    }
}
