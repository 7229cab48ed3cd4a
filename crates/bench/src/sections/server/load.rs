//! An open-loop client, light enough to share two cores with the server. Each request is sent when
//! it is due, whether or not earlier ones have been answered, and its delay counts from then.

use std::io::{BufRead, BufReader, ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail, ensure};
use foldhash::HashMap;
use geogrant::Change;
use mio::{Events, Interest, Poll, Token};
use serde::Serialize;
use serde_json::Value;

/// The sender sleeps this long, and then sends all that has fallen due.
const BEAT: Duration = Duration::from_micros(200);
/// How long after the last request was due a run is given up.
const PATIENCE: Duration = Duration::from_secs(60);

pub fn request(path: &str, body: &impl Serialize) -> Result<Vec<u8>> {
    let body = serde_json::to_string(body)?;
    let head = format!("POST {path} HTTP/1.1\r\nhost: localhost\r\ncontent-type: application/json");
    Ok(format!("{head}\r\ncontent-length: {}\r\n\r\n{body}", body.len()).into())
}

/// Requests at a steady rate. They go round the connections, and round `requests` if it is short.
pub struct Lane<'a> {
    pub requests: &'a [Vec<u8>],
    pub count: usize,
    pub per_second: usize,
    pub connections: usize,
}

impl Lane<'_> {
    fn due(&self, start: Instant, index: usize) -> Instant {
        start + Duration::from_secs_f64(index as f64 / self.per_second as f64)
    }
}

#[derive(Clone)]
pub struct Answer {
    pub due: Instant,
    pub answered: Instant,
    body: Vec<u8>,
}

impl Answer {
    pub fn delay(&self) -> Duration {
        self.answered - self.due
    }

    pub fn field(&self, name: &str) -> Result<Value> {
        Ok(serde_json::from_slice::<Value>(&self.body)?[name].clone())
    }
}

struct Connection {
    socket: mio::net::TcpStream,
    lane: usize,
    /// The request that its next response answers.
    index: usize,
    unread: Vec<u8>,
}

impl Connection {
    /// Reads what has come. Waking is by edge, so a full buffer means there may be more.
    fn fill(&mut self, buffer: &mut [u8]) -> Result<()> {
        loop {
            match self.socket.read(buffer) {
                Ok(0) => bail!("the server closed a connection"),
                Ok(length) => {
                    self.unread.extend_from_slice(&buffer[..length]);
                    if length < buffer.len() {
                        return Ok(());
                    }
                }
                Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(()),
                Err(error) => return Err(error.into()),
            }
        }
    }

    fn next_body(&mut self) -> Result<Option<Vec<u8>>> {
        let mut headers = [httparse::EMPTY_HEADER; 16];
        let mut response = httparse::Response::new(&mut headers);
        let httparse::Status::Complete(start) = response.parse(&self.unread)? else {
            return Ok(None);
        };
        let length = response
            .headers
            .iter()
            .find(|header| header.name == "content-length");
        let end = start + str::from_utf8(length.context("no length")?.value)?.parse::<usize>()?;
        let Some(body) = self.unread.get(start..end).map(<[u8]>::to_vec) else {
            return Ok(None);
        };
        ensure!(
            response.code == Some(200),
            "the server refused: {}",
            String::from_utf8_lossy(&body)
        );
        self.unread.drain(..end);
        Ok(Some(body))
    }
}

/// Runs the lanes side by side. Any response but a 200 is an error.
pub fn offer<const N: usize>(
    address: SocketAddr,
    lanes: [Lane<'_>; N],
) -> Result<[Vec<Answer>; N]> {
    let mut poll = Poll::new()?;
    let (mut connections, mut senders) = (Vec::new(), [const { Vec::new() }; N]);
    for (lane, senders) in senders.iter_mut().enumerate() {
        for index in 0..lanes[lane].connections {
            let socket = TcpStream::connect(address)?;
            socket.set_nodelay(true)?;
            socket.set_nonblocking(true)?;
            senders.push(socket.try_clone()?);
            let mut socket = mio::net::TcpStream::from_std(socket);
            poll.registry()
                .register(&mut socket, Token(connections.len()), Interest::READABLE)?;
            connections.push(Connection {
                socket,
                lane,
                index,
                unread: Vec::new(),
            });
        }
    }
    let start = Instant::now() + Duration::from_millis(100);
    let deadline = lanes
        .iter()
        .map(|lane| lane.due(start, lane.count))
        .max()
        .unwrap_or(start)
        + PATIENCE;
    let mut answers = lanes.each_ref().map(|lane| {
        let unanswered = |due| Answer {
            due,
            answered: due,
            body: Vec::new(),
        };
        (0..lane.count)
            .map(|index| unanswered(lane.due(start, index)))
            .collect::<Vec<_>>()
    });

    thread::scope(|scope| {
        let sender = scope.spawn(|| send(&lanes, &senders, start, deadline));
        let mut awaited: usize = lanes.iter().map(|lane| lane.count).sum();
        let (mut events, mut buffer) = (Events::with_capacity(256), vec![0; 1 << 16]);
        while awaited > 0 && Instant::now() < deadline {
            poll.poll(&mut events, Some(Duration::from_secs(1)))?;
            for event in &events {
                let connection = &mut connections[event.token().0];
                connection.fill(&mut buffer)?;
                while let Some(body) = connection.next_body()? {
                    let answer = answers[connection.lane]
                        .get_mut(connection.index)
                        .context("a response too many")?;
                    (answer.answered, answer.body) = (Instant::now(), body);
                    connection.index += lanes[connection.lane].connections;
                    awaited -= 1;
                }
            }
        }
        sender.join().map_err(|_| anyhow!("the sender failed"))??;
        ensure!(awaited == 0, "{awaited} requests were never answered");
        Ok(answers)
    })
}

fn send(
    lanes: &[Lane<'_>],
    sockets: &[Vec<TcpStream>],
    start: Instant,
    deadline: Instant,
) -> Result<()> {
    let mut sent = vec![0; lanes.len()];
    while lanes
        .iter()
        .zip(&sent)
        .any(|(lane, &sent)| sent < lane.count)
    {
        thread::sleep(BEAT);
        let now = Instant::now();
        for ((lane, sockets), sent) in lanes.iter().zip(sockets).zip(&mut sent) {
            while *sent < lane.count && lane.due(start, *sent) <= now {
                let mut rest = &lane.requests[*sent % lane.requests.len()][..];
                while !rest.is_empty() {
                    match (&sockets[*sent % sockets.len()]).write(rest) {
                        Ok(length) => rest = &rest[length..],
                        Err(error)
                            if error.kind() == ErrorKind::WouldBlock
                                && Instant::now() < deadline =>
                        {
                            thread::sleep(BEAT)
                        }
                        Err(error) => return Err(error.into()),
                    }
                }
                *sent += 1;
            }
        }
    }
    Ok(())
}

/// A reader of the stream of changes. Its thread ends with the server.
pub struct Listener(mpsc::Receiver<(Instant, String)>);

impl Listener {
    pub fn start(address: SocketAddr) -> Result<Self> {
        let mut socket = TcpStream::connect(address)?;
        socket.write_all(b"GET /v1/changes HTTP/1.0\r\nhost: localhost\r\n\r\n")?;
        let mut lines = BufReader::new(socket).lines().map_while(Result::ok);
        ensure!(
            lines.any(|line| line.starts_with("id: ")),
            "the stream did not start"
        );
        let (sender, receiver) = mpsc::channel();
        thread::spawn(move || lines.try_for_each(|line| sender.send((Instant::now(), line))));
        Ok(Self(receiver))
    }

    /// The first `count` revisions, with when each was heard.
    pub fn take(self, count: usize) -> Result<HashMap<u64, (Instant, Vec<Change>)>> {
        let (mut heard, mut revision) = (HashMap::default(), 0);
        let deadline = Instant::now() + PATIENCE;
        while heard.len() < count {
            let line = self
                .0
                .recv_timeout(deadline.saturating_duration_since(Instant::now()));
            let (when, line) = line.context("the stream stopped short")?;
            match line.split_once(": ") {
                Some(("id", id)) => revision = id.parse()?,
                Some(("data", data)) => {
                    drop(heard.insert(revision, (when, serde_json::from_str(data)?)))
                }
                Some(("event", name)) => bail!("the stream was interrupted by `{name}`"),
                _ => {}
            }
        }
        Ok(heard)
    }
}
