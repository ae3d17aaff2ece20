//! A TCP relay between the binary and the server, which records the traffic and can cut it off.
//!
//! It keeps every byte in memory, so that a test can search the requests.

use std::{
    io::{Read, Write},
    net::{Shutdown, TcpListener, TcpStream},
    sync::{Arc, Mutex},
};

/// A relay to one database. It serves until the test process exits.
pub struct Relay {
    /// The database's URL through the relay.
    pub url: String,
    /// The traffic to the server.
    pub requests: Traffic,
    /// The traffic from the server.
    pub responses: Traffic,
}

impl Relay {
    /// Starts a relay to the server at `host` (`HOST:PORT`).
    pub fn start(host: &str, database: &str) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let requests = Traffic::default();
        let responses = Traffic::default();
        let relay = Self {
            url: format!("http://{}/{database}", listener.local_addr().unwrap()),
            requests: requests.clone(),
            responses: responses.clone(),
        };

        let host = host.to_owned();
        std::thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let server = TcpStream::connect(&host).unwrap();
                requests.forward_in_background(&client, &server);
                responses.forward_in_background(&server, &client);
            }
        });
        relay
    }
}

/// What passes in one direction, over all connections.
#[derive(Clone, Default)]
pub struct Traffic {
    log: Arc<Mutex<TrafficLog>>,
}

#[derive(Default)]
struct TrafficLog {
    bytes: Vec<u8>,
    /// Connections are cut once this many bytes have passed in total.
    limit: Option<usize>,
}

impl Traffic {
    /// Lets `bytes` more bytes pass, and then cuts every connection that sends more.
    pub fn cut_after(&self, bytes: usize) {
        let mut log = self.log.lock().unwrap();
        log.limit = Some(log.bytes.len() + bytes);
    }

    /// Undoes [`Traffic::cut_after`].
    pub fn restore(&self) {
        self.log.lock().unwrap().limit = None;
    }

    /// Returns the number of bytes that have passed.
    pub fn byte_count(&self) -> usize {
        self.log.lock().unwrap().bytes.len()
    }

    /// Returns what has passed, with invalid UTF-8 replaced.
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.log.lock().unwrap().bytes).into()
    }

    fn forward_in_background(&self, from: &TcpStream, to: &TcpStream) {
        let traffic = self.clone();
        let from = from.try_clone().unwrap();
        let to = to.try_clone().unwrap();
        std::thread::spawn(move || traffic.forward(from, to));
    }

    fn forward(&self, mut from: TcpStream, mut to: TcpStream) {
        let mut chunk = vec![0; 1 << 16];
        while let Ok(count @ 1..) = from.read(&mut chunk) {
            let allowed = self.record(&chunk[..count]);
            if to.write_all(allowed).is_err() || allowed.len() < count {
                break;
            }
        }
        _ = from.shutdown(Shutdown::Both);
        _ = to.shutdown(Shutdown::Both);
    }

    /// Records and returns the part of `chunk` that is within the limit.
    fn record<'a>(&self, chunk: &'a [u8]) -> &'a [u8] {
        let mut log = self.log.lock().unwrap();
        let room = log
            .limit
            .unwrap_or(usize::MAX)
            .saturating_sub(log.bytes.len());
        let allowed = &chunk[..chunk.len().min(room)];
        log.bytes.extend(allowed);
        allowed
    }
}
