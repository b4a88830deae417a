//! A whole rig file: where the SUT is, and which protocol it speaks.

use std::path::{Path, PathBuf};

use xrpt_model::Definition;
use xrpt_source::{Data, Diagnostic, Node, Source};

use super::http::{self, HttpRig};
use super::lines::{self, LineRig};
use super::load::Loader;
use crate::sut::http::Address;
use crate::sut::{Program, Timeouts, TlsOptions};

pub(crate) const USUAL_BAUD: u32 = 115_200;
const COMMON_KEYS: [&str; 9] =
    ["unix", "tls", "timeout", "start_timeout", "no_output", "reset", "words", "inputs", "outputs"];

pub(crate) struct Rig {
    pub(crate) location: Option<Location>,
    pub(crate) address: Option<Address>,
    pub(crate) tls: Option<TlsOptions>,
    pub(crate) baud: u32,
    pub(crate) timeouts: Timeouts,
    pub(crate) protocol: Protocol,
}

pub(crate) enum Protocol {
    Lines(LineRig),
    Http(HttpRig),
}

/// As the user wrote it.
#[derive(Clone)]
pub(crate) enum Location {
    Program(Program),
    Tcp(String),
    Unix(PathBuf),
    Serial(PathBuf),
}

/// The rig with its warnings. All problems are reported together. Its commands run in `folder`.
pub(crate) fn load(
    source: &Source,
    folder: &Path,
    model: &Definition,
    is_over_http: bool,
) -> Result<(Rig, Vec<Diagnostic>), Vec<Diagnostic>> {
    let root = &Node::from_toml(source)?;
    if let Some(node) = ["tcp", "command", "serial"].iter().find_map(|key| root.get(key)).filter(|_| is_over_http) {
        return Err(vec![
            Diagnostic::error("--http needs a rig file for HTTP, and this one is for lines").at(node.span.clone()),
        ]);
    }
    let mut loader = Loader::new(model, folder, is_over_http || is_http(root));
    if let Some(warning) = source.encoding_warning() {
        loader.reader.report::<()>(warning);
    }
    let own_keys = if loader.is_http { &http::KEYS[..] } else { &lines::KEYS };
    loader.reader.record(root, &[own_keys, &COMMON_KEYS].concat());
    let [reply, start] = ["timeout", "start_timeout"].map(|key| loader.seconds(root.get(key)));
    loader.timeouts = Timeouts { reply, start, ..Timeouts::default() };
    let protocol =
        if loader.is_http { Protocol::Http(loader.http_rig(root)) } else { Protocol::Lines(loader.line_rig(root)) };
    let rig = Rig {
        location: loader.location(root),
        address: root.get("http").and_then(|node| loader.address(node, root.get("tls").is_some())),
        tls: root.get("tls").and_then(|node| loader.tls(node)),
        baud: root.get("baud").and_then(|node| loader.baud(node)).unwrap_or(USUAL_BAUD),
        timeouts: loader.timeouts,
        protocol,
    };
    loader.reader.finish(Some(rig))
}

/// Its address may be left to the command line. No output of a line rig is a number or has a status.
fn is_http(root: &Node) -> bool {
    let any = |section: &str, test: fn(&Node) -> bool| match root.get(section).map(|table| &table.data) {
        Some(Data::Table(entries)) => entries.iter().flat_map(|entry| super::load::one_or_more(&entry.value)).any(test),
        _ => false,
    };
    root.get("http").is_some()
        || any("inputs", |input| input.get("request").is_some())
        || any("outputs", |output| matches!(output.data, Data::Int(_)) || output.get("status").is_some())
}

impl Loader<'_> {
    fn location(&mut self, root: &Node) -> Option<Location> {
        let mut given = ["tcp", "command", "serial", "unix"].into_iter().filter_map(|key| Some((key, root.get(key)?)));
        let (key, node) = given.next()?;
        if let Some((other, node)) = given.next() {
            return self.reader.error(&node.span, format!("`{key}` and `{other}` cannot both say where the SUT is"));
        }
        if root.get("tls").is_some() && key != "tcp" {
            return self.reader.error(&node.span, format!("`tls` is for `tcp` and `http`, not for `{key}`"));
        }
        Some(match key {
            "tcp" => Location::Tcp(self.reader.text(node)?.trim().into()),
            "serial" => Location::Serial(self.path(Some(node))?),
            "unix" => Location::Unix(self.path(Some(node))?),
            _ => Location::Program(self.program(node)?),
        })
    }

    fn path(&mut self, node: Option<&Node>) -> Option<PathBuf> {
        Some(self.folder.join(self.reader.text(node?)?.trim()))
    }

    fn address(&mut self, node: &Node, has_tls: bool) -> Option<Address> {
        let text = self.reader.text(node)?;
        let problem = match Address::parse(text) {
            _ if text.contains(['{', '}']) => Diagnostic::error("the address is not a template")
                .with_help("--http gives another address, and a secret goes in `headers`"),
            Ok(address) if address.has_tls() || !has_tls => return Some(address),
            Ok(_) => Diagnostic::error("`tls` needs an https:// address"),
            Err(problem) => Diagnostic::error(problem),
        };
        self.reader.report(problem.at(node.span.clone()))
    }

    fn tls(&mut self, node: &Node) -> Option<TlsOptions> {
        if let Data::Bool(is_on) = node.data {
            return is_on.then(TlsOptions::default);
        }
        self.reader.record(node, &["ca", "certificate", "key", "name", "verify"])?;
        Some(TlsOptions {
            ca: self.path(node.get("ca")),
            certificate: self.path(node.get("certificate")),
            key: self.path(node.get("key")),
            name: node.get("name").and_then(|name| self.reader.text(name)).map(|name| name.trim().into()),
            skips_verification: self.flag(node.get("verify")) == Some(false),
        })
    }

    fn baud(&mut self, node: &Node) -> Option<u32> {
        let baud = u32::try_from(self.reader.integer(node)?).ok().filter(|&baud| baud > 0);
        baud.or_else(|| self.reader.error(&node.span, "expected a speed such as 9600"))
    }
}
