//! Bearer tokens, and the rights that they carry.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use sha2::{Digest, Sha256};

use crate::{ServeError, secret_file};

const SHORTEST_TOKEN: usize = 16;

/// What a token may do. None implies another.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Right {
    Ask,
    Write,
    Explain,
    Stream,
    Metrics,
    Admin,
    Locations,
    Friendships,
}

impl Right {
    const ALL: [Self; 8] = [
        Self::Ask,
        Self::Write,
        Self::Explain,
        Self::Stream,
        Self::Metrics,
        Self::Admin,
        Self::Locations,
        Self::Friendships,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Ask => "ask",
            Self::Write => "write",
            Self::Explain => "explain",
            Self::Stream => "stream",
            Self::Metrics => "metrics",
            Self::Admin => "admin",
            Self::Locations => "locations",
            Self::Friendships => "friendships",
        }
    }
}

/// Tokens are kept and compared only as digests, so the time of a look-up says nothing about them.
pub type TokenDigest = [u8; 32];

pub fn digest(token: &str) -> TokenDigest {
    Sha256::digest(token).into()
}

/// Whoever has a token.
pub struct Holder {
    /// Shown in logs. Idempotency keys are separate for each name.
    pub name: String,
    pub rights: Vec<Right>,
    pub token: TokenDigest,
}

pub struct Tokens(HashMap<TokenDigest, Arc<Holder>>);

impl Tokens {
    pub fn read(path: &Path) -> Result<Self, ServeError> {
        let text = secret_file::read(path)?;
        Self::parse(&text).map_err(|problem| ServeError::file(path, problem))
    }

    /// No error quotes a line, since any word on it may be a token.
    fn parse(text: &str) -> Result<Self, String> {
        let mut holders = HashMap::new();
        for (number, line) in (1..).zip(text.lines().map(str::trim)) {
            if line.is_empty() || line.starts_with('#') {
                continue;
            }
            let holder = parse_line(line).map_err(|problem| format!("line {number}: {problem}"))?;
            if holders.insert(holder.token, Arc::new(holder)).is_some() {
                return Err(format!("line {number}: an earlier line has the same token"));
            }
        }
        if holders.is_empty() {
            return Err("it holds no tokens; write NAME RIGHTS TOKEN on each line".into());
        }
        Ok(Self(holders))
    }

    pub fn holder(&self, token: &TokenDigest) -> Option<Arc<Holder>> {
        self.0.get(token).cloned()
    }
}

fn parse_line(line: &str) -> Result<Holder, String> {
    let [name, rights, token] = line.split_whitespace().collect::<Vec<_>>()[..] else {
        return Err("write a name, rights with commas between them, and a token".into());
    };
    let rights = (rights.split(','))
        .map(|name| Right::ALL.into_iter().find(|right| right.name() == name))
        .collect::<Option<_>>()
        .ok_or_else(|| {
            format!(
                "a right is one of {}",
                Right::ALL.map(Right::name).join(", ")
            )
        })?;
    if token.len() < SHORTEST_TOKEN || !token.bytes().all(|byte| byte.is_ascii_graphic()) {
        return Err(format!(
            "a token is at least {SHORTEST_TOKEN} ASCII characters; `openssl rand -hex 32` makes one"
        ));
    }
    Ok(Holder {
        name: name.into(),
        rights,
        token: digest(token),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn faults_name_the_line_and_quote_nothing() {
        let secret = "0123456789abcdef";
        for (text, expected) in [
            ("# none\n".to_owned(), "no tokens"),
            (format!("\n{secret}"), "line 2: write a name"),
            (format!("app {secret} ask"), "line 1: a right is one of"),
            ("app ask short".to_owned(), "at least 16"),
            (
                format!("a ask {secret}\r\nb write {secret}"),
                "line 2: an earlier line",
            ),
        ] {
            let problem = Tokens::parse(&text).err().unwrap();
            assert!(
                problem.contains(expected) && !problem.contains(secret),
                "{problem}"
            );
        }
    }
}
