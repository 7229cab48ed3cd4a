//! Either service, over HTTP.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
use ureq::Agent;
use ureq::http::{HeaderValue, StatusCode, Uri};
use ureq::tls::{PemItem, RootCerts, TlsConfig, parse_pem};

use crate::wire::{FRIENDSHIPS, LOCATIONS, LocationTopic, Question, Reply, Request, SocialTopic};
use crate::{Answers, LocationService, Policies, Query, ServiceError, SocialNetwork, Spatial};

/// The bytes of ids in one request to the social network. However they are escaped, it fits a server's default limit.
const BYTES_PER_REQUEST: usize = 512 << 10;
const LONGEST_TIMEOUT: Duration = Duration::from_secs(24 * 60 * 60);
const IDLE_CONNECTIONS: usize = 32;

/// Where a service is, and how to be let in.
#[derive(Clone)]
#[non_exhaustive]
pub struct Endpoint {
    /// Its base URL, such as `https://places.example:8443`.
    pub url: String,
    /// A bearer token with the right `locations` or `friendships`.
    pub token: Option<String>,
    /// PEM certificates to trust, in place of Mozilla's roots.
    pub trusted_pem: Option<Vec<u8>>,
    /// How long one request may take in all; 5 seconds.
    pub timeout: Duration,
    /// The size of the largest answer; 64 MiB.
    pub answer_bytes: u64,
}

impl Endpoint {
    /// The service at this base URL, with no token.
    pub fn new(url: impl Into<String>) -> Self {
        Self {
            url: url.into(),
            token: None,
            trusted_pem: None,
            timeout: Duration::from_secs(5),
            answer_bytes: 64 << 20,
        }
    }
}

impl fmt::Debug for Endpoint {
    // The token has no place in a log.
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Endpoint")
            .field("url", &self.url)
            .finish_non_exhaustive()
    }
}

/// What is wrong with an [`Endpoint`].
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct EndpointError(&'static str);

/// A `geogrant serve --provide` as a [`LocationService`] or a [`SocialNetwork`].
///
/// Its calls block, and threads may share it. It keeps connections open, uses no proxy and follows
/// no redirect.
#[derive(Debug)]
pub struct HttpService {
    agent: Agent,
    base: String,
    authorization: Option<HeaderValue>,
    answer_bytes: u64,
}

fn roots(pem: &[u8]) -> Result<RootCerts, EndpointError> {
    let unreadable = || EndpointError("what it should trust holds no certificate in PEM form");
    let mut certificates = Vec::new();
    for item in parse_pem(pem) {
        if let PemItem::Certificate(certificate) = item.map_err(|_| unreadable())? {
            certificates.push(certificate);
        }
    }
    match certificates.is_empty() {
        true => Err(unreadable()),
        false => Ok(RootCerts::new_with_certs(&certificates)),
    }
}

fn bearer(token: &str) -> Result<HeaderValue, EndpointError> {
    let is_one_word = !token.is_empty() && token.bytes().all(|byte| byte.is_ascii_graphic());
    let mut value = (HeaderValue::try_from(format!("Bearer {token}")).ok())
        .filter(|_| is_one_word)
        .ok_or(EndpointError(
            "its token must be one word of ASCII characters",
        ))?;
    value.set_sensitive(true);
    Ok(value)
}

fn check(endpoint: &Endpoint) -> Result<(), EndpointError> {
    let uri = endpoint.url.parse::<Uri>().ok();
    let scheme = uri.as_ref().and_then(Uri::scheme_str);
    let problem =
        if !matches!(scheme, Some("http" | "https")) || endpoint.url.contains(['?', '#', '@']) {
            "its URL must start with https:// or http://, and have no user, query or fragment"
        } else if scheme == Some("http") && endpoint.trusted_pem.is_some() {
            "it has certificates to trust, so its URL must start with https://"
        } else if endpoint.timeout.is_zero() || endpoint.timeout > LONGEST_TIMEOUT {
            "its timeout must be more than zero, and at most a day"
        } else {
            return Ok(());
        };
    Err(EndpointError(problem))
}

/// The body is never passed on: whoever gets the error may have no right to what it says.
fn refusal(status: StatusCode) -> ServiceError {
    let meaning = match status.as_u16() {
        409 => return ServiceError::OtherPolicies,
        401 => ", so it does not accept the token",
        403 => {
            ", so the token lacks the right, or the service needs tokens to be reached by this name"
        }
        413 => ", so the question is over its limit on bodies",
        404 | 501 => ", so it does not provide this service",
        _ => "",
    };
    ServiceError::failed(format!("it answered {status}{meaning}"))
}

fn failure(error: ureq::Error) -> ServiceError {
    match error {
        ureq::Error::Timeout(_) => ServiceError::TimedOut,
        ureq::Error::BodyExceedsLimit(_) => ServiceError::Nonsense("is over the limit on size"),
        ureq::Error::Protocol(_) => ServiceError::Nonsense("is not HTTP"),
        error => ServiceError::failed(error),
    }
}

/// Splits users into runs that each fit a request.
fn runs<'a>(users: &'a [&'a str]) -> impl Iterator<Item = &'a [&'a str]> {
    let mut rest = users;
    std::iter::from_fn(move || {
        let mut bytes = 0;
        let fitting = rest.iter().take_while(|user| {
            bytes += user.len() + "\"\",".len();
            bytes <= BYTES_PER_REQUEST
        });
        let length = fitting.count().max(1);
        rest.split_off(..length)
    })
}

impl HttpService {
    /// It does not connect until it is asked something.
    ///
    /// # Errors
    ///
    /// The URL, token, certificates or timeout are unusable.
    pub fn new(endpoint: &Endpoint) -> Result<Self, EndpointError> {
        check(endpoint)?;
        #[expect(
            deprecated,
            reason = "ring has no post-quantum key exchange, but builds in a fraction of the time"
        )]
        let provider = rustls::crypto::ring::default_provider();
        let trusted = endpoint.trusted_pem.as_deref();
        let tls = TlsConfig::builder()
            .unversioned_rustls_crypto_provider(Arc::new(provider))
            .root_certs(trusted.map_or(Ok(RootCerts::WebPki), roots)?);
        let config = Agent::config_builder()
            .tls_config(tls.build())
            .timeout_global(Some(endpoint.timeout))
            .http_status_as_error(false)
            .proxy(None)
            .max_redirects(0)
            .max_idle_connections(IDLE_CONNECTIONS)
            .max_idle_connections_per_host(IDLE_CONNECTIONS);
        Ok(Self {
            agent: config.build().new_agent(),
            base: endpoint.url.trim_end_matches('/').to_owned(),
            authorization: endpoint.token.as_deref().map(bearer).transpose()?,
            answer_bytes: endpoint.answer_bytes,
        })
    }

    fn send<Topic: Serialize, T: DeserializeOwned>(
        &self,
        path: &str,
        policies: &Policies,
        questions: Vec<Question<Topic>>,
    ) -> Result<Vec<Answers<T>>, ServiceError> {
        let request = Request {
            policies: policies.fingerprint().to_owned(),
            questions,
        };
        let body = serde_json::to_vec(&request).map_err(ServiceError::failed)?;
        let reply: Reply<Answers<T>> = serde_json::from_slice(&self.post(path, &body)?)
            .map_err(|_| ServiceError::Nonsense("is not JSON of the right form"))?;
        if reply.policies != request.policies {
            return Err(ServiceError::OtherPolicies);
        }
        if reply.answers.len() != request.questions.len() {
            return Err(ServiceError::Nonsense(
                "does not have one part for each question",
            ));
        }
        Ok(reply.answers)
    }

    fn ask_social<T: DeserializeOwned>(
        &self,
        query: Query<'_>,
        topic: &SocialTopic,
    ) -> Result<Answers<T>, ServiceError> {
        let parts = (query.users()).map_or(vec![None], |users| runs(users).map(Some).collect());
        let mut all = Answers::new();
        for users in parts {
            let questions = vec![Question::new(topic, users)];
            let answers = self.send(FRIENDSHIPS, query.policies(), questions)?;
            all.extend(answers.into_iter().flatten());
        }
        Ok(all)
    }

    fn post(&self, path: &str, body: &[u8]) -> Result<Vec<u8>, ServiceError> {
        let mut request = self.agent.post(format!("{}{path}", self.base));
        if let Some(authorization) = &self.authorization {
            request = request.header("authorization", authorization);
        }
        let mut response =
            (request.content_type("application/json").send(body)).map_err(failure)?;
        if response.status() != StatusCode::OK {
            return Err(refusal(response.status()));
        }
        let body = response.body_mut().with_config().limit(self.answer_bytes);
        body.read_to_vec().map_err(failure)
    }
}

impl LocationService for HttpService {
    fn answer(
        &self,
        questions: &[(Spatial<'_>, Query<'_>)],
    ) -> Result<Vec<Answers<Vec<String>>>, ServiceError> {
        let Some(policies) = questions.first().map(|(_, query)| query.policies()) else {
            return Ok(Vec::new());
        };
        let write = |&(spatial, query): &(Spatial<'_>, Query<'_>)| {
            (query.policies().fingerprint() == policies.fingerprint())
                .then(|| Question::new(LocationTopic::from(spatial), query.users()))
                .ok_or(ServiceError::OtherPolicies)
        };
        let questions = questions.iter().map(write).collect::<Result<_, _>>()?;
        self.send(LOCATIONS, policies, questions)
    }
}

impl SocialNetwork for HttpService {
    fn exists(&self, query: Query<'_>) -> Result<Answers<bool>, ServiceError> {
        self.ask_social(query, &SocialTopic::Exists)
    }

    fn tagged(&self, query: Query<'_>, tag: &str) -> Result<Answers<bool>, ServiceError> {
        self.ask_social(query, &SocialTopic::Tagged(tag.into()))
    }

    fn successors(
        &self,
        query: Query<'_>,
        relation: &str,
    ) -> Result<Answers<Vec<String>>, ServiceError> {
        self.ask_social(query, &SocialTopic::Successors(relation.into()))
    }

    fn predecessors(
        &self,
        query: Query<'_>,
        relation: &str,
    ) -> Result<Answers<Vec<String>>, ServiceError> {
        self.ask_social(query, &SocialTopic::Predecessors(relation.into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_lists_are_split_without_loss() {
        let (long, oversized) = ("u".repeat(1_000), "v".repeat(BYTES_PER_REQUEST));
        let mut users = vec![&*long; 600];
        users.push(&oversized);
        let runs: Vec<_> = runs(&users).collect();
        assert_eq!(
            Vec::from_iter(runs.iter().map(|run| run.len())),
            [522, 78, 1]
        );
        assert_eq!(runs.concat(), users);
    }
}
