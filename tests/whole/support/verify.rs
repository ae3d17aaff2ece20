//! A strict stand-in for a Verify tenant. A wrong request gets what IBM's documentation says that
//! it would: the default types and range, 400 for a list without quotes or half a cursor.

use super::{now, process::Home};
use rustls::{ServerConfig, ServerConnection, StreamOwned, pki_types::PrivateKeyDer};
use serde_json::{Value, json};
use std::{
    collections::{HashMap, VecDeque},
    io::{self, BufRead, BufReader, Read, Write},
    net::TcpListener,
    sync::{Arc, Mutex, MutexGuard},
};

pub const SECRET: &str = "s3cret-of-the-client";

#[derive(Debug, Clone, PartialEq)]
pub enum Fault {
    Status(u16),
    RetryAfter,
    /// 429, with a `Retry-After` this many seconds ahead, as a date in this `strftime` form.
    RetryAt(i64, &'static str),
    Html,
    CutShort,
    Hang,
    Reset,
    Revoke,
    /// The page and its cursor are those of a request without a cursor.
    StuckCursor,
    Redirect(String),
}

pub struct Stored {
    pub event: Value,
    visible_at: i64,
    pub downloads: usize,
}

#[derive(Default)]
pub struct State {
    pub events: Vec<Stored>,
    pub page_cap: Option<usize>,
    pub excludes_ends: bool,
    /// Which of the three forms an empty reply has.
    pub empty_form: u64,
    /// How far its clock is ahead.
    pub skew: i64,
    pub token_seconds: Option<i64>,
    /// For the next requests for events, in order.
    pub faults: VecDeque<Option<Fault>>,
    pub lasting_fault: Option<Fault>,
    /// What befalls a request for more than so many events.
    pub fault_above: Option<(usize, Fault)>,
    /// How long it thinks before it serves the first page of a range, oldest first.
    pub latency: std::time::Duration,
    /// Each with the instant at which it expires.
    pub tokens: HashMap<String, i64>,
    pub requests: usize,
}

type Parameters = HashMap<String, String>;

fn parameters(text: &str) -> Parameters {
    reqwest::Url::parse(&format!("http://x/?{text}"))
        .unwrap()
        .query_pairs()
        .into_owned()
        .collect()
}

impl State {
    pub fn now(&self) -> i64 {
        now() + self.skew
    }

    /// Adds an event that becomes visible after `delay` milliseconds.
    pub fn add(&mut self, event: Value, delay: i64) {
        self.events.push(Stored {
            event,
            visible_at: self.now() + delay,
            downloads: 0,
        });
    }

    fn token(&mut self, form: &Parameters) -> (u16, String) {
        let has = |name: &str, value: &str| form.get(name).is_some_and(|own| own == value);
        if !(has("grant_type", "client_credentials")
            && has("client_id", "client")
            && has("client_secret", SECRET))
        {
            return (
                401,
                json!({"error": "invalid_client", "error_description": format!("{form:?}")})
                    .to_string(),
            );
        }
        let (token, seconds) = (
            format!("token-{}", self.requests),
            self.token_seconds.unwrap_or(7199),
        );
        self.tokens
            .insert(token.clone(), self.now() + seconds * 1000);
        (
            200,
            json!({"access_token": token, "token_type": "Bearer", "expires_in": seconds})
                .to_string(),
        )
    }

    /// `None` for a bad request.
    fn page(&mut self, query: &Parameters) -> Option<(u16, String)> {
        let text = |name: &str, usual: &str| query.get(name).cloned().unwrap_or(usual.into());
        let number = |name: &str, usual: i64| text(name, &usual.to_string()).parse::<i64>().ok();
        let types = text("event_type", r#""management","sso","authentication""#);
        let types: Vec<&str> = types
            .split(',')
            .map(|one| one.strip_prefix('"')?.strip_suffix('"'))
            .collect::<Option<_>>()?;
        let (now, axis, is_rising) = (
            self.now(),
            text("range_type", "time"),
            text("sort_order", "desc") == "asc",
        );
        let (from, to, size) = (
            number("from", now - 86_400_000)?,
            number("to", now)?,
            number("size", 50).filter(|size| (1..=10_000).contains(size))?,
        );
        let cursor = match (query.get("after_time"), query.get("after_id")) {
            (Some(time), Some(id)) => Some((time.parse::<i64>().ok()?, id.clone())),
            (None, None) => None,
            _ => return None,
        };
        let place = |stored: &Stored| {
            (
                stored.event[&axis].as_i64().unwrap(),
                stored.event["id"].as_str().unwrap().to_owned(),
            )
        };
        let range = if self.excludes_ends {
            from + 1..=to - 1
        } else {
            from..=to
        };
        let is_listed = |stored: &&mut Stored| {
            let is_of_type = text("all_events", "no") == "yes"
                || types.contains(&stored.event["event_type"].as_str().unwrap());
            let is_after = |cursor| {
                if is_rising {
                    &place(stored) > cursor
                } else {
                    &place(stored) < cursor
                }
            };
            stored.visible_at <= now
                && range.contains(&place(stored).0)
                && is_of_type
                && cursor.as_ref().is_none_or(is_after)
        };
        let mut page: Vec<&mut Stored> = self.events.iter_mut().filter(is_listed).collect();
        page.sort_by_cached_key(|stored| place(stored));
        if !is_rising {
            page.reverse();
        }
        page.truncate(self.page_cap.unwrap_or(usize::MAX).min(size as usize));
        page.iter_mut().for_each(|stored| stored.downloads += 1);
        let mut events =
            json!({"search_after": {"total_events": page.len(), "max_size_limit": "false"}});
        match page.last().map(|last| place(last)) {
            Some((time, id)) => {
                (events["search_after"]["time"], events["search_after"]["id"]) =
                    (time.to_string().into(), id.into())
            }
            None if self.empty_form % 3 == 2 => return Some((204, String::new())),
            None => {}
        }
        if !page.is_empty() || self.empty_form.is_multiple_of(3) {
            events["events"] = page.iter().map(|stored| stored.event.clone()).collect();
        }
        Some((200, json!({"response": {"events": events}}).to_string()))
    }

    /// The status and the body, and any fault that the connection is to suffer.
    fn answer(&mut self, request: &str, token: &str, body: &str) -> ((u16, String), Option<Fault>) {
        self.requests += 1;
        let query = request.strip_prefix("GET /v1.0/events?");
        let size = query.and_then(|query| parameters(query).get("size")?.parse::<usize>().ok());
        let of_size = self
            .fault_above
            .clone()
            .filter(|(most, _)| size > Some(*most))
            .map(|(_, fault)| fault);
        let fault = query.and_then(|_| {
            self.faults
                .pop_front()
                .flatten()
                .or(self.lasting_fault.clone())
                .or(of_size)
        });
        if fault == Some(Fault::Revoke) {
            self.tokens.clear();
        }
        let error = |status, id: &str| {
            (
                status,
                json!({"messageId": id, "messageDescription": "refused"}).to_string(),
            )
        };
        let reply = match (query.map(parameters), &fault) {
            (None, _) if request == "POST /v1.0/endpoint/default/token" => {
                self.token(&parameters(body))
            }
            (None, _) => error(404, "NOT_FOUND"),
            (_, Some(Fault::Status(403))) => error(403, "CSIAK4300E"),
            (_, Some(Fault::Status(status))) => (*status, String::new()),
            (_, Some(Fault::RetryAfter | Fault::RetryAt(..))) => (429, String::new()),
            (_, Some(Fault::Html)) => (200, "<html>Down for maintenance</html>".into()),
            (_, Some(Fault::Redirect(_))) => (307, String::new()),
            _ if self
                .tokens
                .get(token)
                .is_none_or(|&expiry| expiry <= self.now()) =>
            {
                error(401, "EXPIRED")
            }
            (Some(mut query), _) => {
                query.retain(|name, _| {
                    fault != Some(Fault::StuckCursor) || !name.starts_with("after_")
                });
                self.page(&query)
                    .unwrap_or_else(|| error(400, "BAD_REQUEST"))
            }
        };
        (reply, fault)
    }
}

fn serve(stream: impl Read + Write, state: &Mutex<State>) -> io::Result<()> {
    let mut stream = BufReader::new(stream);
    let head: Vec<String> = (&mut stream)
        .lines()
        .map_while(Result::ok)
        .take_while(|line| !line.is_empty())
        .collect();
    let header = |name: &str| {
        head.iter()
            .find_map(|line| line.strip_prefix(name))
            .unwrap_or_default()
    };
    let mut body = vec![0; header("content-length: ").parse().unwrap_or(0)];
    stream.read_exact(&mut body)?;
    let Some(request) = head.first().and_then(|line| line.strip_suffix(" HTTP/1.1")) else {
        return Ok(());
    };
    let mut state = state.lock().unwrap();
    let ((status, body), fault) = state.answer(
        request,
        header("authorization: Bearer "),
        str::from_utf8(&body).unwrap(),
    );
    let (now, latency) = (state.now(), state.latency);
    drop(state);
    let date_at = |at, form: &str| {
        jiff::Timestamp::from_millisecond(at)
            .unwrap()
            .strftime(form)
            .to_string()
    };
    let date = date_at(now, "%a, %d %b %Y %H:%M:%S GMT");
    if request.contains("sort_order=asc") && !request.contains("after_id") {
        std::thread::sleep(latency);
    }
    let extra = match &fault {
        Some(Fault::Reset) => return Ok(()),
        Some(Fault::Hang) => return stream.read_to_end(&mut Vec::new()).map(drop),
        Some(Fault::RetryAfter) => "Retry-After: 1\r\n".into(),
        Some(Fault::RetryAt(seconds, form)) => {
            format!("Retry-After: {}\r\n", date_at(now + seconds * 1000, form))
        }
        Some(Fault::Redirect(url)) => format!("Location: {url}/v1.0/events?size=1\r\n"),
        _ => String::new(),
    };
    let sent = if fault == Some(Fault::CutShort) {
        &body[..body.len() / 2]
    } else {
        &body
    };
    let reply = format!(
        "HTTP/1.1 {status} X\r\nDate: {date}\r\nConnection: close\r\n{extra}Content-Length: {}\r\n\r\n{sent}",
        body.len()
    );
    stream.get_mut().write_all(reply.as_bytes())?;
    stream.get_mut().flush()
}

pub struct Tenant {
    pub url: String,
    state: Arc<Mutex<State>>,
}

impl Tenant {
    fn listen(tls: Option<Arc<ServerConfig>>) -> Self {
        let (listener, state) = (
            TcpListener::bind("127.0.0.1:0").unwrap(),
            Arc::<Mutex<State>>::default(),
        );
        let tenant = Self {
            url: format!(
                "{}://{}",
                if tls.is_some() { "https" } else { "http" },
                listener.local_addr().unwrap()
            ),
            state: state.clone(),
        };
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let (state, tls) = (state.clone(), tls.clone());
                std::thread::spawn(move || match tls {
                    Some(config) => serve(
                        StreamOwned::new(ServerConnection::new(config).unwrap(), stream),
                        &state,
                    ),
                    None => serve(stream, &state),
                });
            }
        });
        tenant
    }

    pub fn start() -> Self {
        Self::listen(None)
    }

    /// Also gives the certificate, which is for 127.0.0.1 and `acme.test`.
    pub fn start_with_tls() -> (Self, String) {
        let made =
            rcgen::generate_simple_self_signed(["127.0.0.1".into(), "acme.test".into()]).unwrap();
        let key = PrivateKeyDer::try_from(made.signing_key.serialize_der()).unwrap();
        #[allow(deprecated, reason = "the program itself uses ring")]
        let provider = rustls::crypto::ring::default_provider();
        let config = ServerConfig::builder_with_provider(provider.into())
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_no_client_auth()
            .with_single_cert(vec![made.cert.der().clone()], key)
            .unwrap();
        (Self::listen(Some(Arc::new(config))), made.cert.pem())
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    /// Adds plain events of one millisecond, `age` before its now.
    pub fn add(&self, prefix: &str, count: usize, age: i64) {
        let mut state = self.state();
        let time = state.now() - age;
        (0..count)
            .for_each(|number| state.add(super::plain(&format!("{prefix}{number}"), time), 0));
    }

    pub fn ids(&self) -> Vec<String> {
        super::sorted(
            self.state()
                .events
                .iter()
                .map(|stored| stored.event["id"].as_str().unwrap().into())
                .collect(),
        )
    }

    /// Waits until it has been asked `count` more times.
    pub fn wait_for_requests(&self, count: usize) {
        let goal = self.state().requests + count;
        super::wait_for(|| self.state().requests >= goal, || "more requests".into());
    }
}

/// A home with the credentials that a test tenant takes.
pub fn logged_in() -> Home {
    Home::new()
        .with("VERIFY_CLIENT_ID", "client")
        .with("VERIFY_CLIENT_SECRET", SECRET)
}
