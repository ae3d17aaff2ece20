//! The stand-in tenant's HTTP layer, which serves one request on each connection.
//!
//! It is written by hand because it has to misbehave in ways that a library would prevent: it
//! hangs, closes without a response, and sends less than it announced.

use super::api::{Fault, Request, TenantState};
use crate::support::SECOND;
use std::{
    io::{self, BufRead, BufReader, Read, Write},
    sync::Mutex,
};

const HTTP_DATE: &str = "%a, %d %b %Y %H:%M:%S GMT";

/// Reads one request from `stream` and responds to it.
pub(super) fn serve(stream: impl Read + Write, state: &Mutex<TenantState>) -> io::Result<()> {
    let mut stream = BufReader::new(stream);
    let Some(request) = read_request(&mut stream)? else {
        return Ok(());
    };

    let mut state = state.lock().unwrap();
    let (response, fault) = state.respond(&request);
    let now = state.now();
    let latency = state.latency;
    drop(state);

    let is_first_page =
        request.line.contains("sort_order=asc") && !request.line.contains("after_id");
    if is_first_page {
        std::thread::sleep(latency);
    }

    let mut body = response.body.as_str();
    let mut extra_header = String::new();
    match fault {
        Some(Fault::Reset) => return Ok(()),
        Some(Fault::Hang) => {
            // This blocks until the client gives up.
            stream.read_to_end(&mut Vec::new())?;
            return Ok(());
        }
        Some(Fault::CutShort) => body = &body[..body.len() / 2],
        Some(Fault::RetryAfter) => extra_header = "Retry-After: 1\r\n".into(),
        Some(Fault::RetryAt { seconds, format }) => {
            let date = format_time(now + seconds * SECOND, format);
            extra_header = format!("Retry-After: {date}\r\n");
        }
        Some(Fault::Redirect(url)) => {
            extra_header = format!("Location: {url}/v1.0/events?size=1\r\n");
        }
        _ => {}
    }

    let status = response.status;
    let date = format_time(now, HTTP_DATE);
    let length = response.body.len();
    let message = format!(
        "HTTP/1.1 {status} X\r\nDate: {date}\r\nConnection: close\r\n\
         {extra_header}Content-Length: {length}\r\n\r\n{body}"
    );
    stream.get_mut().write_all(message.as_bytes())?;
    stream.get_mut().flush()
}

/// Returns `None` if the client sent no HTTP/1.1 request, as after a failed TLS handshake.
fn read_request(stream: &mut impl BufRead) -> io::Result<Option<Request>> {
    let head: Vec<String> = stream
        .by_ref()
        .lines()
        .map_while(Result::ok)
        .take_while(|line| !line.is_empty())
        .collect();
    let header = |prefix: &str| {
        head.iter()
            .find_map(|line| line.strip_prefix(prefix))
            .unwrap_or_default()
    };

    let mut body = vec![0; header("content-length: ").parse().unwrap_or(0)];
    stream.read_exact(&mut body)?;

    let Some(line) = head.first().and_then(|line| line.strip_suffix(" HTTP/1.1")) else {
        return Ok(None);
    };
    Ok(Some(Request {
        line: line.into(),
        token: header("authorization: Bearer ").into(),
        body: String::from_utf8(body).unwrap(),
    }))
}

fn format_time(milliseconds: i64, format: &str) -> String {
    let time = jiff::Timestamp::from_millisecond(milliseconds).unwrap();
    time.strftime(format).to_string()
}
