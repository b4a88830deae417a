//! One request and its response as bytes, through `ureq-proto`.

use std::time::{Duration, Instant};

use ureq_proto::client::state::RecvResponse;
use ureq_proto::client::{Call, RecvBodyResult, RecvResponseResult, SendRequestResult};
use ureq_proto::http::{self, HeaderMap, Method, header};
use url::{Position, Url};

use crate::sut::stream::{Stream, check_interrupt};
use crate::sut::{SutError, Tap, no_reply_within};
use crate::text::clipped;

const LONGEST_HEAD: usize = 1 << 18;
const LONGEST_BODY: usize = 1 << 24;

#[derive(Clone)]
pub(crate) struct Request {
    pub(crate) method: Method,
    /// The path and the query, percent-encoded.
    pub(crate) target: String,
    pub(crate) headers: HeaderMap,
    pub(crate) body: Option<Vec<u8>>,
}

pub(crate) struct Response {
    pub(crate) status: u16,
    pub(crate) headers: HeaderMap,
    pub(crate) body: Vec<u8>,
    /// The connection can carry another request.
    pub(crate) is_reusable: bool,
}

impl Request {
    /// Its bytes, and the state in which its response is read.
    pub(super) fn encode(&self, site: &Url) -> Result<(Vec<u8>, Call<RecvResponse>), SutError> {
        let mut head = http::Request::new(());
        *head.uri_mut() = format!("{}{}", &site[..Position::BeforePath], self.target).parse()?;
        (*head.method_mut(), *head.headers_mut()) = (self.method.clone(), self.headers.clone());
        let is_length_due = self.body.is_some() || [Method::POST, Method::PUT, Method::PATCH].contains(&self.method);
        let body = self.body.as_deref().unwrap_or_default();
        head.headers_mut().extend(is_length_due.then(|| (header::CONTENT_LENGTH, body.len().into())));
        let longest_line = self.headers.values().map(|value| value.len()).max().unwrap_or(0) + self.target.len();
        let mut call = Call::new(head)?;
        call.allow_non_standard_methods(true);
        if is_length_due {
            call.force_send_body();
        }
        let (mut call, mut bytes, mut chunk) = (call.proceed(), Vec::new(), vec![0; longest_line + 4096]);
        while !call.can_proceed() {
            let count = call.write(&mut chunk)?;
            bytes.extend_from_slice(&chunk[..count]);
        }
        bytes.extend_from_slice(body);
        let call = match call.proceed()? {
            Some(SendRequestResult::RecvResponse(call)) => Some(call),
            Some(SendRequestResult::SendBody(mut call)) => {
                call.consume_direct_write(body.len())?;
                call.proceed()
            }
            _ => None,
        };
        Ok((bytes, call.ok_or("it has a header that the runner cannot honour")?))
    }
}

pub(super) struct Receiver<'a> {
    pub(super) stream: &'a mut Stream,
    pub(super) tap: &'a Tap,
    pub(super) timeout: Duration,
    pub(super) deadline: Instant,
    /// Some part of the response has come.
    pub(super) has_begun: bool,
}

impl Receiver<'_> {
    pub(super) fn receive(&mut self, mut call: Call<RecvResponse>) -> Result<Response, SutError> {
        let head = loop {
            let parsed = call.try_response(&self.stream.buffer, false);
            let start = || clipped(&self.stream.buffer.escape_ascii().to_string());
            let (used, head) = parsed.map_err(|error| format!("the reply `{}` is not HTTP: {error}", start()))?;
            self.tap.received(&self.stream.buffer[..used]);
            self.stream.buffer.drain(..used);
            match head {
                Some(head) => break head.into_parts().0,
                None if self.stream.buffer.len() > LONGEST_HEAD => {
                    return Err(format!("a reply with more than {LONGEST_HEAD} bytes of headers").into());
                }
                None => self.more(used)?,
            }
        };
        let mut body = Vec::new();
        let must_close = match call.proceed() {
            Some(RecvResponseResult::RecvBody(mut call)) => {
                let mut chunk = [0; 8192];
                let ends_with_connection = matches!(call.body_mode(), ureq_proto::BodyMode::CloseDelimited);
                while if ends_with_connection { !self.is_drained() } else { !call.can_proceed() } {
                    let read = call.read(&self.stream.buffer, &mut chunk);
                    let (used, count) = read.map_err(|error| format!("the reply's body is malformed: {error}"))?;
                    self.stream.buffer.drain(..used);
                    body.extend_from_slice(&chunk[..count]);
                    if body.len() + self.stream.buffer.len() > LONGEST_BODY {
                        return Err(format!("a reply with a body of more than {LONGEST_BODY} bytes").into());
                    }
                    self.more(used).map_err(|error| in_body(error, head.status.as_u16(), body.len()))?;
                }
                match call.proceed() {
                    Some(RecvBodyResult::Cleanup(call)) => call.must_close_connection(),
                    Some(RecvBodyResult::Redirect(call)) => call.must_close_connection(),
                    None => true,
                }
            }
            Some(RecvResponseResult::Cleanup(call)) => call.must_close_connection(),
            Some(RecvResponseResult::Redirect(call)) => call.must_close_connection(),
            None => true,
        };
        self.tap.received(&body);
        Ok(Response { status: head.status.as_u16(), headers: head.headers, body, is_reusable: !must_close })
    }

    fn is_drained(&self) -> bool {
        self.stream.has_ended() && self.stream.buffer.is_empty()
    }

    /// Takes in more bytes, unless some were just `used`.
    fn more(&mut self, used: usize) -> Result<(), SutError> {
        let (before, is_late) = (self.stream.buffer.len(), Instant::now() >= self.deadline);
        check_interrupt()?;
        if used > 0 {
            return Ok(());
        }
        if self.stream.has_ended() {
            return Err(self.stream.ending());
        }
        // One more look follows the deadline, in case it was the runner that was held up.
        self.stream.fill(self.deadline);
        self.has_begun |= !self.stream.buffer.is_empty();
        let is_stuck = self.stream.buffer.len() == before && !self.stream.has_ended();
        if is_late && (is_stuck || Instant::now() >= self.deadline + self.timeout) {
            return Err(no_reply_within(self.timeout));
        }
        Ok(())
    }
}

fn in_body(error: SutError, status: u16, length: usize) -> SutError {
    if error.is::<crate::sut::Blameless>() {
        return error;
    }
    format!("{error}; only status {status} and {} of the body came", xrpt_model::counted(length, "byte")).into()
}
