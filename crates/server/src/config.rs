//! A server's settings.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

use geogrant::Loader;

use crate::Role;

/// Where a server listens, and whom it lets in.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// 127.0.0.1:8080. Any address but a loopback one needs `tokens`.
    pub listen: SocketAddr,
    /// A file with a name, rights and a bearer token on each line. Without one, whoever can connect
    /// has every right.
    pub tokens: Option<PathBuf>,
    /// With these it speaks HTTPS only.
    pub tls: Option<TlsFiles>,
    /// The file that policies are reloaded from.
    pub policy_file: Option<PathBuf>,
    /// The options that it is reloaded with.
    pub loader: Loader,
    /// The URL that discovery publishes, if not the one that a request came to.
    pub public_url: Option<String>,
    /// What clients may use up.
    pub limits: Limits,
    /// Its part in a federation, if any.
    pub role: Role,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            listen: (Ipv4Addr::LOCALHOST, 8080).into(),
            tokens: None,
            tls: None,
            policy_file: None,
            loader: Loader::new(),
            public_url: None,
            limits: Limits::default(),
            role: Role::default(),
        }
    }
}

/// PEM files.
#[derive(Clone, Debug)]
pub struct TlsFiles {
    /// The server's certificate, then any intermediate ones.
    pub certificates: PathBuf,
    /// Its private key.
    pub key: PathBuf,
}

/// What clients may use up. Going over one is an error, and never shortens an answer.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Limits {
    /// The size of a request's body; 4 MiB.
    pub body_bytes: usize,
    /// The events or evaluations in one request; 10,000.
    pub batch: usize,
    /// Open connections, of which half may be streams; 1,000. Others wait to be accepted.
    pub connections: usize,
    /// How long a client may take over a handshake, headers or a body, be idle, or leave a response
    /// unread; 30 seconds.
    pub client_timeout: Duration,
    /// The grants in the list that starts a stream; 5,000,000.
    pub listed_grants: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            body_bytes: 4 << 20,
            batch: 10_000,
            connections: 1_000,
            client_timeout: Duration::from_secs(30),
            listed_grants: 5_000_000,
        }
    }
}
