//! Where an HTTP server is.

use std::path::PathBuf;

use url::Url;

use crate::secrets;
use crate::sut::{Endpoint, TlsOptions};

/// A URL that starts with `http://` or `https://`.
#[derive(Clone)]
pub(crate) struct Address(pub(crate) Url);

pub(crate) struct Site {
    pub(crate) url: Url,
    pub(crate) endpoint: Endpoint,
}

impl Address {
    /// The error does not quote the address, which may hold a password.
    pub(crate) fn parse(text: &str) -> Result<Self, String> {
        let is_http = |scheme: &str| ["http", "https"].contains(&scheme.to_ascii_lowercase().as_str());
        let Some((_, rest)) = text.trim().split_once("://").filter(|(scheme, _)| is_http(scheme)) else {
            return Err("the address does not start with http:// or https://".into());
        };
        // The parser would take a missing port for the usual one.
        let authority = rest.split(['/', '?', '#']).next().unwrap_or_default();
        match authority.rsplit(['@', ']']).next().and_then(|after_host| after_host.split_once(':')) {
            _ if authority.is_empty() => Err("the address has no host".into()),
            Some((_, port)) if port.starts_with('+') || !matches!(port.parse::<u16>(), Ok(1..)) => {
                Err(format!("`{port}` is not a port, which is a number from 1 to 65535"))
            }
            _ => Url::parse(text).map(Self).map_err(|error| format!("the address cannot be read: {error}")),
        }
    }

    pub(crate) fn has_tls(&self) -> bool {
        self.0.scheme() == "https"
    }

    /// With `socket`, the host is only a name for the `Host` header.
    pub(crate) fn site(self, tls: &TlsOptions, socket: Option<PathBuf>) -> Result<Site, String> {
        let (host, port) = (self.0.host_str().unwrap_or_default(), self.0.port_or_known_default().unwrap_or(80));
        let endpoint = match socket {
            Some(_) if self.has_tls() => return Err("a Unix socket has no TLS; use an http:// address".into()),
            Some(socket) => Endpoint::Unix(socket),
            None => Endpoint::Tcp {
                address: format!("{host}:{port}"),
                tls: self.has_tls().then(|| tls.load(host)).transpose()?,
            },
        };
        if let Some(password) = self.0.password() {
            secrets::keep("PASSWORD_IN_URL", &format!("{}:{password}", self.0.username()));
        }
        Ok(Site { url: self.0, endpoint })
    }
}
