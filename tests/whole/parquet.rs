//! Parquet's types, nesting and codecs.
//!
//! `tests/formats/make.py` writes what pyarrow and DuckDB can. Legacy layouts and invalid values are written here.

use crate::support::{
    SAMPLE, T0, assert_contains, ids,
    process::{self, Home},
    rows,
};
use parquet::{
    column::writer::ColumnWriter,
    data_type::{ByteArray, Int96},
    file::{
        reader::{FileReader, SerializedFileReader},
        writer::SerializedFileWriter,
    },
    schema::parser::parse_message_type,
};
use serde_json::{Value, json};

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/formats/parquet");
/// 2026-01-10 10:00
const WINTER_MORNING: i64 = 1_768_039_200_000;
/// 2026-10-25 02:30, which Berlin's clocks show twice.
const REPEATED_HOUR: i64 = 1_792_895_400_000;

#[derive(Clone, Default)]
struct Column {
    /// The values of an integer column, or else those of a binary one.
    numbers: Vec<i64>,
    bytes: Vec<ByteArray>,
    definitions: Option<&'static [i16]>,
    repetitions: Option<&'static [i16]>,
}

fn numbers(numbers: &[i64]) -> Column {
    Column {
        numbers: numbers.into(),
        ..Column::default()
    }
}

fn bytes(value: &[u8]) -> Column {
    Column {
        bytes: vec![value.into()],
        ..Column::default()
    }
}

impl Column {
    fn with_levels(self, definitions: &'static [i16], repetitions: &'static [i16]) -> Self {
        Self {
            definitions: Some(definitions),
            repetitions: Some(repetitions),
            ..self
        }
    }

    fn write(&self, writer: &mut ColumnWriter<'_>) {
        let Self {
            numbers,
            bytes,
            definitions,
            repetitions,
        } = self.clone();
        match writer {
            ColumnWriter::Int32ColumnWriter(writer) => {
                let numbers: Vec<i32> = numbers.iter().map(|&number| number as i32).collect();
                writer.write_batch(&numbers, definitions, repetitions)
            }
            ColumnWriter::Int64ColumnWriter(writer) => {
                writer.write_batch(&numbers, definitions, repetitions)
            }
            ColumnWriter::Int96ColumnWriter(writer) => {
                let words: Vec<u32> = numbers.iter().map(|&word| word as u32).collect();
                writer.write_batch(&[Int96::from(words)], definitions, repetitions)
            }
            ColumnWriter::ByteArrayColumnWriter(writer) => {
                writer.write_batch(&bytes, definitions, repetitions)
            }
            _ => panic!("no test writes this physical type"),
        }
        .unwrap();
    }
}

fn file(fields: &str, row_groups: &[Vec<Column>]) -> Vec<u8> {
    let schema = parse_message_type(&format!("message m {{ {fields} }}")).unwrap();
    let mut writer =
        SerializedFileWriter::new(Vec::new(), schema.into(), Default::default()).unwrap();
    for columns in row_groups {
        let mut group = writer.next_row_group().unwrap();
        for column in columns {
            let mut column_writer = group.next_column().unwrap().unwrap();
            column.write(column_writer.untyped());
            column_writer.close().unwrap();
        }
        group.close().unwrap();
    }
    writer.into_inner().unwrap()
}

/// Returns a home whose file `dump` holds one event, with `field` beside its own fields.
fn home_with_field(field: &str, columns: Vec<Column>) -> Home {
    let fields = format!(
        "required int64 time; required binary event_type (STRING); required group data {{ required int32 consent_state; }} {field}"
    );
    let event = vec![numbers(&[T0]), bytes(b"privacy_consent"), numbers(&[3])];
    let home = Home::new();
    home.write("dump", file(&fields, &[[event, columns].concat()]));
    home
}

/// Makes a test for each column of a fixture, which has it at the top level, in a struct, in a list and in a map.
macro_rules! fixture_values {
    ($fixture:literal: $($column:ident => $json:expr,)*) => {$(
        #[test]
        fn $column() {
            let event = Home::new().out(&["query", &format!("{FIXTURES}/{}.parquet", $fixture)]);
            let member = format!("\"{}\":{},", stringify!($column), $json);
            assert_eq!(event.matches(&member).count(), 4, "{member} in {event}");
        }
    )*};
}

/// Makes a test for each definition of a field `x`.
macro_rules! written_values {
    ($($name:ident: $field:expr, $columns:expr => $json:expr;)*) => {$(
        #[test]
        fn $name() {
            let event = home_with_field($field, $columns.into()).out(&["query", "dump"]);
            assert_eq!(rows(&event)[0]["x"], $json);
        }
    )*};
}

/// Makes a test for each field `x` that must be named as a problem, while its event is still read.
macro_rules! invalid_values {
    ($($name:ident: $field:expr, $columns:expr => $cause:expr;)*) => {$(
        #[test]
        fn $name() {
            let done = home_with_field($field, $columns.into()).run(&["query", "dump"]);
            assert_contains(&done.err, "dump:1: column `x");
            assert_contains(&done.err, $cause);
            assert_eq!((done.code, rows(&done.out).len()), (1, 1));
        }
    )*};
}

mod reads {
    use super::*;

    fixture_values! { "pyarrow-types":
        int8 => "-128",
        int16 => "-32768",
        int64 => i64::MIN,
        uint8 => "255",
        uint16 => "65535",
        uint32 => u32::MAX,
        uint64 => u64::MAX,
        float16 => "-1.5",
        float32 => "0.1",
        decimal_whole => "3",
        decimal_whole_with_scale => "30",
        decimal_in_int32 => "-0.05",
        decimal_in_int64 => "-123456789012.5",
        decimal_negative => "-1.25",
        decimal_256 => format!("-{}.5", "9".repeat(50)),
        date => r#""1969-12-31""#,
        time_millis => r#""10:00:00.123""#,
        time_micros => r#""10:00:00.123456""#,
        time_nanos => r#""10:00:00.123456789""#,
        utc_millis => "1768039200123",
        utc_micros => "1768039200123",
        utc_nanos => "1768039200123",
        utc_before_1970 => r#""1969-12-31T23:59:59.999Z""#,
        local_millis => r#""2026-01-10T10:00:00.123""#,
        local_micros => r#""2026-01-10T10:00:00.123456""#,
        local_nanos => r#""2026-01-10T10:00:00.123456789""#,
        uuid_that_is_ascii => r#""30313233-3435-3637-3839-616263646566""#,
        uuid_without_type => r#""3e3f4525-4763-47cf-a063-7e3a6e494c36""#,
        json => r#"{"a":[1,null]}"#,
        binary_text => r#""Köln""#,
        binary_other => r#""ff00""#,
    }

    fixture_values! { "duckdb-types":
        interval => r#""P14M2DT3.004S""#,
        time_in_utc => r#""10:00:00Z""#,
        infinity => "253402300799999",
        point => r#""POINT (13.4 52.5)""#,
        shapes => r#""GEOMETRYCOLLECTION Z (MULTIPOINT Z ((1 2 3)), POLYGON Z ((0 0 0, 1 0 0, 0 1 0, 0 0 0)))""#,
        lists => "[[1,null],[],null,[2]]",
        map_with_number_keys => r#"{"1":["a"],"2":[]}"#,
    }

    fn one_and_two() -> Column {
        numbers(&[1, 2]).with_levels(&[1, 1], &[0, 1])
    }

    written_values! {
        an_enum: "required binary x (ENUM);", [bytes(b"b")] => json!("b");
        a_decimal_of_variable_length: "required binary x (DECIMAL(9,2));", [bytes(&[0xff, 0x6a])] => json!(-1.5);
        a_legacy_unsigned_integer: "required int32 x (UINT_32);", [numbers(&[-1])] => json!(u32::MAX);
        a_legacy_time: "required int32 x (TIME_MILLIS);", [numbers(&[1500])] => json!("00:00:01.5Z");
        a_legacy_timestamp: "required int64 x (TIMESTAMP_MICROS);", [numbers(&[T0 * 1000])] => json!(T0);
        an_int96: "required int96 x;", [numbers(&[5_000_000, 0, 2_461_051])] => json!(1_768_003_200_005_i64);
        an_int96_past_the_range_of_nanoseconds:
            "required int96 x;", [numbers(&[0, 0, 5_373_484])] => json!(253_402_214_400_000_i64);
        a_bson_document: "required binary x (BSON);",
            [bytes(b"\x21\0\0\0\x02a\0\x02\0\0\0b\0\x04c\0\x0c\0\0\0\x100\0\x07\0\0\0\0\x08d\0\x01\0")]
            => json!({"a": "b", "c": [7], "d": true});
        a_repeated_field_as_a_list: "repeated int32 x;", [one_and_two()] => json!([1, 2]);
        a_list_of_two_levels: "required group x (LIST) { repeated int32 element; }", [one_and_two()] => json!([1, 2]);
        a_list_of_two_levels_of_structs:
            "required group x (LIST) { repeated group element { required int32 a; required int32 b; } }",
            [one_and_two(), one_and_two()] => json!([{"a": 1, "b": 1}, {"a": 2, "b": 2}]);
        a_list_of_two_levels_of_lists:
            "required group x (LIST) { repeated group array (LIST) { repeated int32 array; } }",
            [numbers(&[1, 2, 3]).with_levels(&[2, 2, 2], &[0, 2, 1])] => json!([[1, 2], [3]]);
        an_avro_list: "required group x (LIST) { repeated group array { required int32 a; } }",
            [one_and_two()] => json!([{"a": 1}, {"a": 2}]);
        a_thrift_list: "required group x (LIST) { repeated group x_tuple { required int32 a; } }",
            [one_and_two()] => json!([{"a": 1}, {"a": 2}]);
        a_hive_list: "required group x (LIST) { repeated group bag { required int32 array_element; } }",
            [one_and_two()] => json!([1, 2]);
        a_map_marked_as_its_entries:
            "required group x (MAP_KEY_VALUE) { repeated group map { required int32 k; required int32 v; } }",
            [one_and_two(), one_and_two()] => json!({"1": 1, "2": 2});
        a_map_without_values: "required group x (MAP) { repeated group key_value { required int32 key; } }",
            [one_and_two()] => json!([1, 2]);
    }
}

mod reports {
    use super::*;

    invalid_values! {
        text_that_is_not_utf8: "required binary x (STRING);", [bytes(b"K\xf6ln")] => "as UTF-8 text";
        a_timestamp_out_of_range:
            "required int64 x (TIMESTAMP(MILLIS,true));", [numbers(&[i64::MIN])] => "as TIMESTAMP";
        a_date_out_of_range: "required int32 x (DATE);", [numbers(&[9_000_000])] => "as DATE";
        a_time_before_midnight: "required int32 x (TIME(MILLIS,false));", [numbers(&[-1])] => "as TIME";
        an_empty_decimal: "required binary x (DECIMAL(9,2));", [bytes(b"")] => "as DECIMAL";
        damaged_bson: "required binary x (BSON);", [bytes(b"\x09\0\0\0\0")] => "as BSON";
        a_damaged_geometry: "required binary x (GEOMETRY);", [bytes(b"\x01\x01\0\0\0")] => "as GEOMETRY";
        a_damaged_variant: "required group x (VARIANT) { required binary metadata; required binary value; }",
            [bytes(b"\x01\0\0"), bytes(b"\x02\x05")] => "as VARIANT";
        a_list_without_a_repeated_field:
            "required group x (LIST) { required int32 a; }", [numbers(&[1])] => "not a valid LIST";
    }
}

#[test]
fn a_column_that_is_always_null_is_left_out() {
    let event = Home::new().out(&["query", &format!("{FIXTURES}/pyarrow-types.parquet")]);
    assert!(
        event.contains("binary_other") && !event.contains("always_null"),
        "{event}"
    );
}

#[test]
fn every_codec_opens() {
    for codec in ["none", "snappy", "gzip", "brotli", "lz4", "zstd"] {
        assert_eq!(
            ids(&Home::new().out(&["query", &format!("{FIXTURES}/codec-{codec}.parquet")])),
            [codec]
        );
    }
}

#[test]
fn events_in_a_variant_read_as_they_were_written() {
    let home = Home::new();
    let events = |source: &str| rows(&home.out(&["query", source]));
    for name in ["variant-shredded", "variant-encoded"] {
        assert_eq!(
            events(&format!("{FIXTURES}/{name}.parquet")),
            events(SAMPLE),
            "{name}"
        );
    }
}

/// Returns a flat file and a nested one that hold a grant, whose time and end have the type `annotation`.
fn grants(annotation: &str, time: i64, end: i64) -> [Vec<u8>; 2] {
    let envelope = format!("required int64 time ({annotation});");
    let data = format!(
        "required int64 consent_end_time ({annotation}); required int64 consent_state (DECIMAL(18,2));
        required binary consent_id; required binary subject; required binary action; required binary result;"
    );
    let columns = [vec![
        numbers(&[time]),
        numbers(&[end]),
        numbers(&[300]),
        bytes(b"c"),
        bytes(b"s"),
        bytes(b"created"),
        bytes(b"success"),
    ]];
    [
        format!("{envelope} {data}"),
        format!("{envelope} required group data {{ {data} }}"),
    ]
    .map(|fields| file(&fields, &columns))
}

fn in_berlin(home: &Home, command: &str, source: &str) -> process::Done {
    home.run(&[command, source, "--tz", "Europe/Berlin"])
}

/// Returns a home whose file `csv` holds the same grant as [`grants`] makes.
fn home_with_csv(time: &str, end: &str) -> Home {
    let home = Home::new();
    let header = "time,consent_end_time,consent_state,consent_id,subject,action,result";
    home.write(
        "csv",
        format!("{header}\n{time},{end},3,c,s,created,success\n"),
    );
    home
}

#[test]
fn a_local_time_is_read_in_the_zone_as_in_csv() {
    let home = home_with_csv("2026-01-10T10:00:00", "2026-01-10T11:00:00");
    for dump in grants(
        "TIMESTAMP(MILLIS,false)",
        WINTER_MORNING,
        WINTER_MORNING + 3_600_000,
    ) {
        home.write("dump", dump);
        let events = rows(&in_berlin(&home, "query", "dump").out);
        assert_eq!(events[0]["time"], WINTER_MORNING - 3_600_000);
        assert_eq!(events, rows(&in_berlin(&home, "query", "csv").out));
    }
}

#[test]
fn a_local_time_in_a_repeated_hour_is_ambiguous_as_in_csv() {
    let home = home_with_csv("2026-10-25T02:30:00", "2026-10-26T02:30:00");
    for dump in grants(
        "TIMESTAMP(MILLIS,false)",
        REPEATED_HOUR,
        REPEATED_HOUR + 86_400_000,
    ) {
        home.write("dump", dump);
        let done = in_berlin(&home, "query", "dump");
        assert_contains(
            &done.err,
            "the time in column `time` is in an hour that a clock change repeats",
        );
        assert_eq!(
            (done.code, rows(&done.out)),
            (1, rows(&in_berlin(&home, "query", "csv").out))
        );
    }
}

#[test]
fn a_time_in_utc_ignores_the_zone() {
    let home = Home::new();
    for dump in grants("TIMESTAMP(MILLIS,true)", REPEATED_HOUR, REPEATED_HOUR) {
        home.write("dump", dump);
        let done = in_berlin(&home, "query", "dump");
        assert_eq!(
            (done.code, &rows(&done.out)[0]["time"]),
            (0, &json!(REPEATED_HOUR))
        );
    }
}

fn verdict(dump: &[u8]) -> Value {
    let home = Home::new();
    home.write("dump", dump);
    rows(&home.out(&["state", "dump", "--at", "2026-02-01"]))[0]["verdict"].clone()
}

#[test]
fn a_state_stored_as_a_decimal_grants() {
    for dump in grants("TIMESTAMP(MILLIS,true)", WINTER_MORNING, REPEATED_HOUR) {
        assert_eq!(verdict(&dump), "granted");
    }
}

#[test]
fn an_end_in_the_last_century_is_not_taken_for_seconds() {
    for dump in grants("TIMESTAMP(MILLIS,true)", WINTER_MORNING, 900_000_000_000) {
        assert_eq!(verdict(&dump), "not-granted");
    }
}

#[test]
fn a_flat_table_may_have_a_list_among_its_columns() {
    let home = Home::new();
    let columns = vec![
        numbers(&[T0]),
        numbers(&[3]),
        numbers(&[1, 2]).with_levels(&[1, 1], &[0, 1]),
    ];
    home.write(
        "dump",
        file(
            "required int64 TIME; required int32 CONSENT_STATE; repeated int32 TAGS;",
            &[columns],
        ),
    );
    assert_eq!(
        rows(&home.out(&["query", "dump"]))[0]["data"]["consent_state"],
        3
    );
}

/// Returns a file with `groups` row groups of `rows` events each.
fn many_events(groups: i64, rows: i64) -> Vec<u8> {
    let group = |index: i64| {
        let times: Vec<i64> = (0..rows).map(|row| T0 + index * rows + row).collect();
        vec![numbers(&times), numbers(&vec![3; times.len()])]
    };
    file(
        "required int64 time; required int32 consent_state;",
        &(0..groups).map(group).collect::<Vec<_>>(),
    )
}

#[test]
fn every_row_of_every_row_group_is_read() {
    let home = Home::new();
    home.write("dump", many_events(2, 2500));
    assert_eq!(home.out(&["query", "dump", "--count"]), "5000\n");
}

#[test]
fn a_damaged_row_group_costs_only_its_own_rows() {
    let mut dump = many_events(3, 10);
    let reader = SerializedFileReader::new(bytes::Bytes::from(dump.clone())).unwrap();
    let page = reader.metadata().row_group(1).column(0).data_page_offset() as usize;
    dump[page..page + 8].fill(0xff);
    let home = Home::new();
    home.write("dump", dump);
    let done = home.run(&["query", "dump", "--count"]);
    assert_contains(&done.err, "dump: 10 rows of it cannot be read");
    assert_eq!((done.code, &*done.out), (1, "20\n"));
}
