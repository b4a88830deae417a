//! Connections, cookies and redirects.

use std::time::{Duration, Instant};

use cookie_store::CookieStore;
use ureq_proto::http::{HeaderValue, Method, header};
use url::{Position, Url};

use super::site::Site;
use super::wire::{Receiver, Request, Response};
use crate::sut::stream::{Closed, Stream, check_interrupt};
use crate::sut::{Blameless, SutError, Tap, Timeouts};

/// Servers drop an idle connection after a few seconds, and must not do so just as it is used again.
const LONGEST_IDLE: Duration = Duration::from_secs(1);
/// How long a server that has never kept a connection is given to close one unannounced.
const PROBATION: Duration = Duration::from_millis(20);
const AGENT: &str = concat!("xrpt/", env!("CARGO_PKG_VERSION"));

pub(crate) struct Client<'a> {
    site: &'a Site,
    timeouts: &'a Timeouts,
    keeps_alive: bool,
    /// With the end of its last response.
    idle: Option<(Stream, Instant)>,
    has_kept_a_connection: bool,
    pub(crate) has_answered: bool,
    /// For how long a refused connection is tried again. An answer sets it to zero.
    pub(crate) patience: Duration,
    pub(crate) cookies: CookieStore,
    pub(crate) tap: Tap,
}

impl<'a> Client<'a> {
    pub(crate) fn new(site: &'a Site, timeouts: &'a Timeouts, keeps_alive: bool) -> Self {
        Self {
            site,
            timeouts,
            keeps_alive,
            idle: None,
            has_kept_a_connection: false,
            has_answered: false,
            patience: timeouts.start.unwrap_or_default(),
            cookies: CookieStore::default(),
            tap: Tap::default(),
        }
    }

    pub(crate) fn disconnect(&mut self) {
        if let Some((mut stream, _)) = self.idle.take() {
            stream.close(true, Duration::ZERO, 0);
        }
    }

    /// With cookies. It follows up to `redirects` of those that stay on the server.
    pub(crate) fn browse(
        &mut self,
        mut request: Request,
        redirects: u32,
        timeout: Duration,
    ) -> Result<Response, SutError> {
        let mut left = redirects;
        loop {
            let url = Url::parse(&format!("{}{}", &self.site.url[..Position::BeforePath], request.target))?;
            let response = self.send(self.with_cookies(request.clone(), &url), timeout)?;
            for cookie in response.headers.get_all(header::SET_COOKIE) {
                // As in a browser, one that is malformed or meant for another site is ignored.
                let _ = self.cookies.parse(&String::from_utf8_lossy(cookie.as_bytes()), &url);
            }
            let location = response.headers.get(header::LOCATION).map(|own| String::from_utf8_lossy(own.as_bytes()));
            let next = location.and_then(|own| url.join(&own).ok()).filter(|next| next.origin() == url.origin());
            let Some(next) = next.filter(|_| left > 0 && matches!(response.status, 301..=303 | 307 | 308)) else {
                return Ok(response);
            };
            if (response.status == 303 && request.method != Method::HEAD)
                || (response.status < 303 && request.method == Method::POST)
            {
                (request.method, request.body) = (Method::GET, None);
                request.headers.remove(header::CONTENT_TYPE);
            }
            (request.target, left) = (next[Position::BeforePath..Position::AfterQuery].into(), left - 1);
        }
    }

    fn with_cookies(&self, mut request: Request, url: &Url) -> Request {
        let mut kept = self.cookies.matches(url);
        kept.sort_by_key(|own| (std::cmp::Reverse(own.path.len()), own.name().to_owned()));
        let given = request.headers.get(header::COOKIE).map(|own| String::from_utf8_lossy(own.as_bytes()).into_owned());
        let is_given = |name: &str| {
            given.iter().flat_map(|all| all.split(';')).any(|pair| pair.split('=').next().map(str::trim) == Some(name))
        };
        let kept = kept.iter().filter(|own| !is_given(own.name())).map(|own| format!("{}={}", own.name(), own.value()));
        let all = Vec::from_iter(given.iter().cloned().chain(kept)).join("; ");
        if let Some(all) = HeaderValue::from_bytes(all.as_bytes()).ok().filter(|all| !all.is_empty()) {
            request.headers.insert(header::COOKIE, all);
        }
        request
    }

    pub(crate) fn send(&mut self, mut request: Request, timeout: Duration) -> Result<Response, SutError> {
        let headers = &mut request.headers;
        headers.entry(header::USER_AGENT).or_insert(HeaderValue::from_static(AGENT));
        headers.entry(header::ACCEPT).or_insert(HeaderValue::from_static("*/*"));
        if !self.keeps_alive {
            headers.insert(header::CONNECTION, HeaderValue::from_static("close"));
        }
        let unsendable = |error| Blameless::Unavailable(format!("the request cannot be sent: {error}"));
        let (bytes, call) = request.encode(&self.site.url).map_err(unsendable)?;
        let kept = self.kept_connection();
        let (is_reused, mut stream) = (kept.is_some(), kept.map_or_else(|| self.connect(timeout), Ok)?);
        let deadline = Instant::now() + timeout;
        self.tap.sent(&bytes);
        stream.write(&bytes, deadline)?;
        let mut receiver = Receiver { stream: &mut stream, tap: &self.tap, timeout, deadline, has_begun: false };
        let response = match (receiver.receive(call), receiver.has_begun) {
            (Err(error), false) if error.is::<Closed>() && is_reused && stream.was_closed_unread() => {
                self.keeps_alive = false;
                return Err(Blameless::Unread.into());
            }
            (Err(error), _) if !self.has_answered && self.site.url.scheme() == "http" && stream.has_ended() => {
                return Err(if error.is::<Blameless>() {
                    error
                } else {
                    format!("{error}; if it speaks TLS, its address starts with https://").into()
                });
            }
            (Err(error), false) if error.is::<Closed>() => {
                return Err(
                    format!("{error} without a reply; the request may have arrived, so it is not sent again").into()
                );
            }
            (response, _) => response?,
        };
        (self.has_answered, self.patience) = (true, Duration::ZERO);
        self.has_kept_a_connection |= is_reused;
        self.idle = response.is_reusable.then(|| (stream, Instant::now()));
        Ok(response)
    }

    fn kept_connection(&mut self) -> Option<Stream> {
        let (mut stream, since) = self.idle.take().filter(|own| own.1.elapsed() < LONGEST_IDLE)?;
        let until = if self.has_kept_a_connection { since } else { since + PROBATION };
        loop {
            let is_last = Instant::now() >= until;
            stream.fill(until);
            if stream.has_ended() || !stream.buffer.is_empty() {
                return None;
            }
            if is_last {
                return Some(stream);
            }
        }
    }

    fn connect(&self, timeout: Duration) -> Result<Stream, SutError> {
        let stream = self.site.endpoint.open(timeout.min(self.timeouts.opening()), self.patience);
        check_interrupt()?;
        stream
            .map_err(|problem| if self.has_answered { problem.into() } else { Blameless::Unavailable(problem).into() })
    }
}
