//! Identities are a stored format. If one changed, the next import would store its event a second time.

use super::Encoder;
use crate::{
    event::time::Zone,
    store::{Batcher, Intake},
};

/// Encodes `events` in order, and returns the `identity` column of each row.
fn identities(events: &[&str]) -> Vec<u64> {
    let mut encoder = Encoder::default();
    let mut identities = Vec::new();
    for event in events {
        let mut batcher = Batcher::default();
        batcher.push_text(event).unwrap();
        let taken = Intake::everything(Zone::UTC).ingest(&batcher.finish());
        encoder.add(&taken.segment);

        // A row starts with its time and its identity, of eight bytes each.
        let row = encoder.finish().bytes;
        identities.push(u64::from_le_bytes(row[8..16].try_into().unwrap()));
    }
    identities
}

#[test]
fn an_event_with_an_id_and_a_tenant_keeps_its_identity() {
    let event = r#"{"id":"a","time":1790000000000,"tenantname":"acme","tenantid":"t1","indexed_at":7,"data":{"subject":"Zo\u00eb","tags":[1, 2],"cause":null}}"#;
    assert_eq!(identities(&[event]), [4_330_413_772_624_464_355]);
}

#[test]
fn an_event_with_only_the_name_of_its_tenant_keeps_its_identity() {
    let event = r#"{"id":"a","time":1790000000000,"tenantname":"acme","tenantid":"","data":{"subject":"Zo\u00eb","tags":[1, 2],"cause":null}}"#;
    assert_eq!(identities(&[event]), [7_417_978_653_356_894_299]);
}

#[test]
fn an_event_without_a_tenant_keeps_its_identity() {
    let event = r#"{"id":"a","time":1790000000000,"data":{"subject":"Zo\u00eb","tags":[1, 2],"cause":null}}"#;
    assert_eq!(identities(&[event]), [7_502_783_161_724_830_359]);
}

#[test]
fn an_event_without_an_id_or_a_tenant_keeps_its_identity() {
    let event = r#"{"id":"","time":1790000000000,"data":{"subject":"kofi"}}"#;
    assert_eq!(identities(&[event]), [8_215_968_855_647_103_833]);
}

#[test]
fn each_copy_of_an_event_without_an_id_keeps_its_identity() {
    let event =
        r#"{"time":1790000000000,"tenantname":"acme","indexed_at":7,"data":{"subject":"kofi"}}"#;
    assert_eq!(
        identities(&[event, event]),
        [6_077_977_814_245_238_738, 3_839_667_717_867_257_988]
    );
}
