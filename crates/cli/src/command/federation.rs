//! The options of `geogrant serve` that give it a part in a federation.

use std::path::PathBuf;
use std::time::Duration;

use clap::ValueHint::{FilePath, Url};
use geogrant_server::{Remote, Role};

use crate::input::parse_duration;

#[derive(clap::Args)]
#[command(next_help_heading = "Federation")]
pub struct Federation {
    /// Keep only these facts, and answer a decision point about them
    #[arg(long, value_enum, value_name = "FACTS", conflicts_with_all = ["location_service", "social_network"])]
    provide: Option<Provided>,
    /// Keep no facts but assignments, and decide by asking this server and --social-network
    #[arg(long, value_name = "URL", value_hint = Url, requires = "social_network")]
    location_service: Option<String>,
    /// A file that holds the token for the location service
    #[arg(long, value_name = "FILE", value_hint = FilePath, requires = "location_service")]
    location_token: Option<PathBuf>,
    /// PEM certificates to trust for the location service [default: Mozilla's roots]
    #[arg(long, value_name = "FILE", value_hint = FilePath, requires = "location_service")]
    location_ca: Option<PathBuf>,
    /// The server that provides friendships
    #[arg(long, value_name = "URL", value_hint = Url, requires = "location_service")]
    social_network: Option<String>,
    /// A file that holds the token for the social network
    #[arg(long, value_name = "FILE", value_hint = FilePath, requires = "social_network")]
    social_token: Option<PathBuf>,
    /// PEM certificates to trust for the social network [default: Mozilla's roots]
    #[arg(long, value_name = "FILE", value_hint = FilePath, requires = "social_network")]
    social_ca: Option<PathBuf>,
    /// How long one request to a service may take [default: 5s]
    #[arg(long, value_name = "DURATION", value_parser = parse_duration, requires = "location_service")]
    service_timeout: Option<Duration>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Provided {
    /// Places and check-ins
    Locations,
    /// Users, their links and their tags
    Friendships,
}

impl Federation {
    /// Whether the server will decide requests, and so needs policies to be assigned.
    pub fn decides(&self) -> bool {
        self.provide.is_none()
    }

    pub fn role(&self) -> Role {
        let remote = |url: &str, token: &Option<PathBuf>, trusted: &Option<PathBuf>| {
            let mut remote = Remote::new(url);
            (remote.token, remote.trusted) = (token.clone(), trusted.clone());
            remote.timeout = self.service_timeout.unwrap_or(remote.timeout);
            remote
        };
        match (self.provide, &self.location_service, &self.social_network) {
            (Some(Provided::Locations), ..) => Role::Locations,
            (Some(Provided::Friendships), ..) => Role::Friendships,
            (None, Some(location), Some(social)) => Role::Decisions {
                location: remote(location, &self.location_token, &self.location_ca),
                social: remote(social, &self.social_token, &self.social_ca),
            },
            (None, ..) => Role::Standalone,
        }
    }
}
