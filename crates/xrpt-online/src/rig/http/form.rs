//! One way in which a response can look: its status, its headers and its body.

use std::cell::OnceCell;

use serde_json::Value as Json;
use ureq_proto::http::{HeaderName, header};
use xrpt_model::data::Field;
use xrpt_source::{Data, Node};

use super::extract::Extract;
use super::json::{self, shown};
use super::path::Path;
use crate::rig::captured::Captured;
use crate::rig::load::{Loader, one_or_more};
use crate::rig::meaning::Names;
use crate::rig::pattern::Pattern;
use crate::rig::sequence::{Part, Progress};
use crate::rig::syntax::Parse;
use crate::sut::http::Response;
use crate::text::clipped;

pub(super) const WRONG_STATUS: &str = "its status is";
const KEYS: [&str; 10] = ["status", "headers", "json", "text", "regex", "where", "has", "lacks", "after", "values"];

pub(super) struct Form {
    status: Option<Status>,
    headers: Vec<(HeaderName, Pattern)>,
    conditions: Vec<(Path, Condition)>,
    extracts: Vec<Extract>,
    text: Vec<Part>,
}

/// The alternatives.
pub(super) struct Status(Vec<Code>);

enum Code {
    /// Three digits, or fewer for all that start so.
    Starting(String),
    Parameter(Pattern),
}

enum Condition {
    Is(Json),
    Present,
    Absent,
}

/// A response, whose body is parsed at most once.
pub(super) struct Seen<'a> {
    response: &'a Response,
    json: OnceCell<Result<Json, String>>,
}

impl Loader<'_> {
    pub(super) fn response(&mut self, node: &Node, parameters: &[Field]) -> Option<Form> {
        let is_table = matches!(node.data, Data::Table(_));
        let status = if is_table { self.reader.record(node, &KEYS)?.get("status") } else { Some(node) };
        let headers = self.reader.entries(node.get("headers")).iter().filter_map(|entry| {
            let name = self.header_name(entry)?;
            let is_url = name == header::LOCATION || name == header::CONTENT_LOCATION;
            let parse: Parse<_> = if is_url { &Pattern::in_url } else { &Pattern::new };
            Some((name, self.parsed(&entry.value, parameters, parse)?))
        });
        let (headers, mut conditions) = (headers.collect(), Vec::new());
        for entry in self.reader.entries(node.get("where")) {
            conditions.extend(
                self.at(&entry.key_span, Path::new(&entry.key)).zip(self.constant(&entry.value).map(Condition::Is)),
            );
        }
        for (key, is_present) in [("has", true), ("lacks", false)] {
            let paths = node.get(key).map_or(&[][..], one_or_more).iter().filter_map(|path| self.json_path(path));
            conditions
                .extend(paths.map(|path| (path, if is_present { Condition::Present } else { Condition::Absent })));
        }
        let paths = self.reader.entries(node.get("json"));
        Some(Form {
            status: status.map(|status| self.status(status, parameters)),
            extracts: self.extracts(paths, "", parameters),
            text: if is_table { self.sequence(node, "text", parameters) } else { Vec::new() },
            headers,
            conditions,
        })
    }

    pub(super) fn status(&mut self, node: &Node, parameters: &[Field]) -> Status {
        let unfit = r#"a status is a number such as 200, a class such as "4xx", a `{parameter}`, or a list of those"#;
        if one_or_more(node).is_empty() {
            self.reader.error::<()>(&node.span, unfit);
        }
        let code = |node: &Node| match &node.data {
            Data::Int(code @ 100..=999) => Some(Code::Starting(code.to_string())),
            Data::Text(text) if text.contains('{') => self.parsed(node, parameters, &Pattern::new).map(Code::Parameter),
            Data::Text(text)
                if let start @ [b'1'..=b'9', ..] = text.trim_end_matches(['x', 'X']).as_bytes()
                    && text.len() == 3
                    && start.iter().all(u8::is_ascii_digit) =>
            {
                Some(Code::Starting(text[..start.len()].into()))
            }
            _ => self.reader.error(&node.span, unfit),
        };
        Status(one_or_more(node).iter().filter_map(code).collect())
    }
}

impl Status {
    pub(super) fn successful() -> Self {
        Self(vec![Code::Starting("2".into())])
    }

    pub(super) fn read(&self, status: u16, captured: &mut Captured) -> Result<(), String> {
        let fits = self.0.iter().any(|code| match code {
            Code::Starting(start) => status.to_string().starts_with(start),
            Code::Parameter(pattern) => captured.take(pattern, &status.to_string()).is_ok(),
        });
        if fits { Ok(()) } else { Err(format!("{WRONG_STATUS} {self}")) }
    }
}

impl std::fmt::Display for Status {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let codes = self.0.iter().map(|code| match code {
            Code::Starting(start) => format!("{start:x<3}"),
            Code::Parameter(pattern) => format!("`{pattern}`"),
        });
        f.write_str(&Vec::from_iter(codes).join(" or "))
    }
}

impl<'a> Seen<'a> {
    pub(super) fn new(response: &'a Response) -> Self {
        Self { response, json: OnceCell::new() }
    }

    fn text(&self) -> Result<&'a str, String> {
        let text = std::str::from_utf8(&self.response.body).map_err(|_| "the body is not UTF-8")?;
        Ok(crate::sut::protocol::trimmed(text))
    }

    fn json(&self) -> Result<&Json, String> {
        let parse = || match self.text()? {
            "" => Err("it reads JSON, and there is no body".into()),
            text => json::parse(text).map_err(|error| format!("the body is not JSON: {error}")),
        };
        self.json.get_or_init(parse).as_ref().map_err(String::clone)
    }
}

impl Form {
    /// The error says why it does not fit.
    pub(super) fn read(&self, seen: &Seen, captured: &mut Captured) -> Result<(), String> {
        self.status.iter().try_for_each(|status| status.read(seen.response.status, captured))?;
        for (name, pattern) in &self.headers {
            let values = Vec::from_iter(
                seen.response.headers.get_all(name).iter().map(|own| String::from_utf8_lossy(own.as_bytes())),
            );
            let value = values.iter().find(|own| pattern.matches(own.trim())).or(values.first());
            let value = value.ok_or_else(|| format!("there is no header `{name}`"))?;
            captured.take(pattern, value.trim()).map_err(|problem| format!("in the header `{name}`, {problem}"))?;
        }
        for (path, condition) in &self.conditions {
            condition.check(path, &path.matches(seen.json()?))?;
        }
        for extract in &self.extracts {
            captured.insert(&extract.name, extract.read(seen.json()?)?);
        }
        match &self.text[..] {
            [] => Ok(()),
            [Part::Line(whole)] => captured.take(whole, seen.text()?).map_err(|problem| format!("the body {problem}")),
            parts => {
                let mut progress = Progress::new(parts, std::mem::take(captured));
                let mut lines = seen.text()?.lines().map(str::trim);
                lines
                    .try_for_each(|line| progress.take(Some(line)))
                    .map_err(|problem| format!("in the body, {problem}"))?;
                if !progress.is_complete() {
                    return Err(format!("the body ends before {}", progress.expected()));
                }
                *captured = progress.captured;
                Ok(())
            }
        }
    }
}

impl Condition {
    fn check(&self, path: &Path, matches: &[&Json]) -> Result<(), String> {
        // JSON has one kind of number.
        let is_same = |one: &Json, other: &Json| {
            one == other || ((one.is_f64() || other.is_f64()) && one.as_f64() == other.as_f64())
        };
        match (self, matches.iter().find(|own| !own.is_null())) {
            (Self::Is(wanted), _) if let Some(other) = matches.iter().find(|own| !is_same(own, wanted)) => {
                Err(format!("{path} is {}, not {}", shown(other), clipped(&wanted.to_string())))
            }
            (Self::Is(_) | Self::Present, None) => Err(format!("{path} matches nothing")),
            (Self::Absent, Some(found)) => Err(format!("it lacks {path}, which is {}", shown(found))),
            _ => Ok(()),
        }
    }
}

impl Names for Form {
    fn names(&self) -> Vec<&str> {
        let codes = self.status.iter().flat_map(|status| &status.0);
        let codes = codes.filter_map(|code| if let Code::Parameter(pattern) = code { Some(pattern) } else { None });
        let patterns =
            codes.chain(self.headers.iter().map(|own| &own.1)).chain(self.text.iter().flat_map(Part::patterns));
        patterns.flat_map(Pattern::fields).chain(self.extracts.iter().map(|own| own.name.as_str())).collect()
    }
}
