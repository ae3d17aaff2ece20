//! Writes a deed as the JSON that Verify would send.

use super::{
    cast::{ACCESS_TYPES, CHANNELS, CLIENTS, DemoPerson, PLACES, PURPOSES, uuid},
    story::{DemoEvent, Doer},
};
use crate::event::{Action, json};
use fastrand::Rng;
use std::fmt::{Display, Write};

/// A JSON object under construction. Nothing in the cast needs an escape.
struct Object(String);

impl Object {
    fn new() -> Self {
        Self(String::with_capacity(1024))
    }

    fn raw(mut self, key: &str, value: impl Display) -> Self {
        _ = write!(
            self.0,
            "{}\"{key}\":{value}",
            if self.0.is_empty() { '{' } else { ',' }
        );
        self
    }

    fn text(self, key: &str, value: impl Display) -> Self {
        self.raw(key, format_args!("\"{value}\""))
    }

    fn optional(self, key: &str, value: Option<impl Display>) -> Self {
        value
            .into_iter()
            .fold(self, |object, value| object.text(key, value))
    }

    fn nullable(self, key: &str, value: Option<&str>) -> Self {
        match value {
            Some(value) => self.text(key, value),
            None => self.raw(key, "null"),
        }
    }

    fn close(self) -> String {
        self.0 + "}"
    }
}

fn fixed_id(number: usize) -> String {
    uuid(Rng::with_seed(number as u64).u128(..))
}

fn modified(deed: &DemoEvent) -> Option<String> {
    let (before, after) = (
        deed.before.filter(|_| deed.action == Action::Modified)?,
        deed.after,
    );
    let pairs = [
        ("state", before.state.into(), after.state.into()),
        ("endTime", before.end, after.end),
    ];
    let changes = pairs.into_iter().filter(|(_, old, new)| old != new);
    Some(json::array(changes.map(|(name, old, new)| {
        format!(r#"{{"name":"{name}","old":{old},"new":{new}}}"#)
    })))
}

fn data(deed: &DemoEvent, person: &DemoPerson, origin: &str, random: &mut Rng) -> String {
    let (purpose, home) = (&PURPOSES[deed.purpose], &PLACES[person.place]);
    let (actor, performer, client) = match deed.doer {
        Doer::User => ("user", person.subject.clone(), None),
        Doer::Client(client) => ("api", fixed_id(100 + client), Some(CLIENTS[client])),
        Doer::System => ("system", "UserRegistration".into(), None),
    };
    let (channel, campaign) = match deed.is_of_incident {
        true => ("import", "restore-from-backup".into()),
        false => (
            CHANNELS[random.usize(..CHANNELS.len())],
            format!("c-{}", random.u32(..400)),
        ),
    };
    let attributes = format!(
        r#"[{{"name":"channel","value":"{channel}"}},{{"name":"campaign","value":"{campaign}"}}]"#
    );
    let data = Object::new()
        .text(
            "action",
            ["created", "modified", "deleted"][deed.action as usize],
        )
        .text("result", if deed.succeeds { "success" } else { "failure" })
        .text("resource", "privacy_consent")
        .text("target", purpose.name)
        .text("consent_id", uuid(deed.after.id))
        .raw("consent_state", deed.after.state)
        .raw("consent_start_time", deed.after.start)
        .raw("consent_end_time", deed.after.end)
        .text("purpose_id", purpose.name.to_lowercase().replace(' ', "-"))
        .text("purpose_name", purpose.name)
        .raw("purpose_version", 1 + deed.purpose % 3)
        .optional("attribute_id", purpose.attribute.map(|_| 3 + deed.purpose))
        .optional("attribute_name", purpose.attribute)
        .text("accesstype_id", fixed_id(purpose.access))
        .text("accesstype_name", ACCESS_TYPES[purpose.access])
        .optional("applicationname", purpose.application)
        .raw("custom_attributes", json::quote(&attributes))
        .text("subject", &person.subject)
        .text("username", &person.username)
        .raw("externaluser", deed.person.is_multiple_of(13))
        .text("performedby", performer)
        .text("performedby_type", actor)
        .optional("performedby_clientname", client)
        .text(
            "api_grant_type",
            if deed.doer == Doer::User {
                "authorization_code"
            } else {
                "client_credentials"
            },
        )
        .text("realm", "cloudIdentityRealm")
        .text(
            "devicetype",
            if deed.doer == Doer::User {
                &person.agent
            } else {
                "example-sdk/2.4"
            },
        )
        .text("origin", origin)
        .text("geoip_ip", &person.address)
        .text("geoip_continent_name", home.continent)
        .text("geoip_country_iso_code", home.codes.0)
        .text("geoip_country_name", home.country)
        .text("geoip_city_name", home.city);
    modified(deed)
        .into_iter()
        .fold(data, |data, changes| {
            data.raw("modified", json::quote(&changes))
        })
        .close()
}

pub fn event(deed: &DemoEvent, person: &DemoPerson, random: &mut Rng) -> String {
    let is_user = deed.doer == Doer::User;
    let (origin, place) = match deed.doer {
        Doer::User => (person.address.clone(), person.place),
        Doer::Client(client) => (format!("203.0.113.{}", 20 + client), 0),
        Doer::System => ("203.0.113.5".into(), 0),
    };
    let from = &PLACES[place];
    let geoip = Object::new()
        .text("ip", &origin)
        .text("continent_name", from.continent)
        .text("country_iso_code", from.codes.1)
        .text("country_name", from.country)
        .nullable("region_name", is_user.then_some(from.region))
        .nullable("city_name", is_user.then_some(from.city))
        .raw(
            "location",
            Object::new()
                .text("lat", from.position.0)
                .text("lon", from.position.1)
                .close(),
        )
        .raw("asn", 64496 + place)
        .text(
            "as_org",
            if is_user {
                "EXAMPLE-BROADBAND"
            } else {
                "EXAMPLE-CLOUD"
            },
        );
    let stamp = jiff::Timestamp::from_millisecond(deed.at).unwrap_or_default();
    let (day, lag) = (
        jiff::tz::Offset::UTC.to_datetime(stamp),
        random.i64(10..900),
    );
    Object::new()
        .text("id", uuid(random.u128(..)))
        .text("event_type", "privacy_consent")
        .raw("time", deed.at)
        .raw("indexed_at", deed.at + lag)
        .raw("data", data(deed, person, &origin, random))
        .raw("geoip", geoip.close())
        .text(
            "correlationid",
            format_args!("CORR_ID-{}", uuid(random.u128(..))),
        )
        .text("tenantid", fixed_id(200))
        .text("tenantname", "synthetic-demo.example.com")
        .text("servicename", "dpcm_rt")
        .raw("@metadata", r#"{"source_dc":"DEMO1"}"#)
        .raw("@processing_time", lag)
        .raw("year", day.year())
        .raw("month", day.month())
        .raw("day", day.day())
        .close()
}
