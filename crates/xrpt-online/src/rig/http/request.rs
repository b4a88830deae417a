//! The request for an input: its method, path, query and headers.

use std::rc::Rc;

use ureq_proto::http::{HeaderMap, HeaderName, HeaderValue, Method, header};
use url::Url;
use xrpt_model::data::Field;
use xrpt_source::{Data, Diagnostic, Node};

use super::body::{Body, Pairs};
use crate::Message;
use crate::rig::load::Loader;
use crate::rig::meaning::Names;
use crate::rig::place::Place;
use crate::rig::syntax::Vocabulary;
use crate::rig::template::Template;
use crate::sut::http::Request;

const MOST_REDIRECTS: u32 = 20;
/// They say where a request ends, which is the runner's to say.
const FRAMING: [HeaderName; 3] = [header::CONTENT_LENGTH, header::TRANSFER_ENCODING, header::EXPECT];

pub(crate) struct Call {
    written: String,
    target: Target,
    query: Pairs,
    options: Options,
    body: Option<Body>,
}

struct Target {
    method: Method,
    segments: Vec<Template>,
    query: Option<Template>,
}

/// What the file says for all requests, and a request can say otherwise.
#[derive(Clone, Default)]
pub(super) struct Options {
    /// A later one replaces an earlier one of its name.
    headers: Vec<(HeaderName, Rc<Template>)>,
    redirects: u32,
}

impl Loader<'_> {
    pub(super) fn common(&mut self, root: &Node) -> Options {
        self.options(root, &[], Options::default())
    }

    fn options(&mut self, node: &Node, parameters: &[Field], mut options: Options) -> Options {
        for entry in self.reader.entries(node.get("headers")) {
            let name = match self.header_name(entry) {
                Some(name) if FRAMING.contains(&name) => {
                    self.reader.error(&entry.key_span, "the runner sets this header")
                }
                name => name,
            };
            let value = self.parsed(&entry.value, parameters, &|text, own| match text.contains(char::is_control) {
                true => Err(Diagnostic::error("a header cannot hold a line break or a control character")),
                false => Template::new(text, own, Place::Header),
            });
            options.headers.extend(name.zip(value.map(Rc::new)));
        }
        if let Some(follows) = self.flag(node.get("redirects")) {
            options.redirects = if follows { MOST_REDIRECTS } else { 0 };
        }
        options
    }

    pub(super) fn header_name(&mut self, entry: &xrpt_source::Entry) -> Option<HeaderName> {
        entry.key.parse().ok().or_else(|| self.reader.error(&entry.key_span, "this cannot be the name of a header"))
    }

    /// `extra` is a key that the caller reads.
    pub(super) fn call(&mut self, node: &Node, parameters: &[Field], common: &Options, extra: &str) -> Option<Call> {
        let mut request = Some(node);
        if matches!(node.data, Data::Table(_)) {
            self.reader.record(node, &["request", "query", "headers", "json", "form", "text", "redirects", extra]);
            request = self.reader.required(node, "request", &node.span);
        }
        let options = self.options(node, parameters, common.clone());
        let content_type = options.headers.iter().rfind(|own| own.0 == header::CONTENT_TYPE);
        let body = self.body(node, parameters, content_type.and_then(|own| own.1.fill(&Message::new("")).ok()));
        let query = self.pairs(node.get("query"), parameters);
        let target = self.parsed(request?, parameters, &Target::new)?;
        Some(Call { written: self.reader.text(request?)?.trim().into(), target, query, options, body })
    }
}

impl Target {
    fn new(text: &str, vocabulary: Vocabulary) -> Result<Self, Diagnostic> {
        let (method, rest) = text.trim().split_once(char::is_whitespace).unwrap_or_default();
        let method =
            method.parse::<Method>().ok().filter(|own| own != Method::CONNECT && !method.contains(char::is_lowercase));
        let (Some(method), Some(rest)) = (method, rest.trim_start().strip_prefix('/')) else {
            let problem = Diagnostic::error("a request is a method in capitals, and a path that starts with `/`");
            return Err(problem.with_help(r#"write it as in "GET /posts/{id}"; `http` has the rest of the address"#));
        };
        let (path, query) = rest.split_once('?').map_or((rest, None), |(path, query)| (path, Some(query)));
        let template = |text| Template::new(text, vocabulary, Place::Url);
        let segments = path.split('/').map(template).collect::<Result<_, _>>()?;
        Ok(Self { method, segments, query: query.map(template).transpose()? })
    }
}

impl Call {
    pub(crate) fn redirects(&self) -> u32 {
        self.options.redirects
    }

    /// Its path goes after that of `base`. It is an error if a token could break out of its place.
    pub(crate) fn fill(&self, base: &Url, input: &Message) -> Result<Request, String> {
        let mut target = base.path().trim_end_matches('/').to_owned();
        for segment in &self.target.segments {
            let text = segment.fill(input)?;
            // Servers resolve dots even when they are percent-encoded.
            if let Some(name) = segment.fields().next().filter(|_| ["", ".", ".."].contains(&text.as_str())) {
                return Err(format!(
                    "the rig cannot send {text:?} as `{name}`, since `{self}` would name another path"
                ));
            }
            target += &format!("/{text}");
        }
        let own = self.target.query.as_ref().map(|query| query.fill(input)).transpose()?;
        let query = base.query().map(String::from).into_iter().chain(own).chain(self.query.fill(input)?);
        target.extend(query.enumerate().map(|(index, part)| format!("{}{part}", if index == 0 { '?' } else { '&' })));
        let mut headers =
            HeaderMap::from_iter(self.body.iter().map(|body| (header::CONTENT_TYPE, body.content_type())));
        for (name, value) in &self.options.headers {
            let value = HeaderValue::from_bytes(value.fill(input)?.as_bytes());
            headers.insert(name, value.map_err(|_| format!("the header `{name}` cannot hold this value"))?);
        }
        let body = self.body.as_ref().map(|body| body.fill(input)).transpose()?;
        Ok(Request { method: self.target.method.clone(), target, headers, body: body.map(String::into_bytes) })
    }
}

impl std::fmt::Display for Call {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.written)
    }
}

impl Names for Call {
    fn names(&self) -> Vec<&str> {
        let headers = self.options.headers.iter().map(|own| &*own.1);
        let templates = self.target.segments.iter().chain(&self.target.query).chain(headers);
        templates
            .flat_map(Template::fields)
            .chain(self.query.names())
            .chain(self.body.iter().flat_map(Body::names))
            .collect()
    }
}
