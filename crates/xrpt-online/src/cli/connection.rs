//! From the flags and the rig file to a target. A flag wins over the rig file.

use std::path::Path;

use xrpt_model::Model;
use xrpt_source::{Diagnostic, Source};

use super::args::Connection;
use super::terminal;
use crate::Error;
use crate::rig::{self, Rig, USUAL_BAUD};
use crate::sut::{Endpoint, Program, Timeouts};
use crate::target::Target;

impl Connection {
    pub(super) fn target(&self, model: &Model) -> Result<Target, Error> {
        let rig = self.rig.as_deref().map(|path| read_rig(path, model)).transpose()?;
        let timeouts = self.timeouts(model, rig.as_ref().map(|rig| rig.timeouts.clone()).unwrap_or_default())?;
        if self.simulate {
            return Ok(Target::Simulator);
        }
        if let Some(url) = &self.http {
            if !url.to_ascii_lowercase().starts_with("http://") {
                let help = "the runner has no TLS; reach an https:// address through a local proxy";
                return Err(Error::with_help(format!("--http: `{url}` does not start with http://"), help));
            }
            check_port(url)?;
            return Ok(Target::Http(url.clone(), timeouts));
        }
        let Some(endpoint) = self.endpoint(rig.as_ref()) else {
            let help = match rig {
                Some(_) => "give the rig file `tcp`, `serial` or `command`, or add --tcp, --serial or `-- COMMAND`",
                None => "add --simulate, --tcp, --http, --serial, --rig, or `-- COMMAND` at the end",
            };
            return Err(Error::with_help("nothing says where the SUT is", help));
        };
        Ok(match rig {
            Some(rig) => Target::Rigged(Box::new(rig), endpoint, timeouts),
            None => Target::JsonLines(endpoint, timeouts),
        })
    }

    fn endpoint(&self, rig: Option<&Rig>) -> Option<Endpoint> {
        let baud = rig.map_or(USUAL_BAUD, |rig| rig.baud);
        let program = (!self.command.is_empty()).then(|| Program { words: self.command.clone(), folder: None });
        (program.map(Endpoint::Program))
            .or_else(|| self.tcp.clone().map(Endpoint::Tcp))
            .or_else(|| self.serial.clone().map(|device| Endpoint::Serial { device, baud }))
            .or_else(|| rig?.endpoint.clone())
    }

    fn timeouts(&self, model: &Model, mut of_rig: Timeouts) -> Result<Timeouts, Error> {
        let inputs = || model.inputs.iter().map(|input| input.name.as_str());
        if let Some((label, _)) = self.timeout_for.iter().find(|(label, _)| inputs().all(|input| input != label)) {
            let unknown = Diagnostic::error(format!("--timeout-for: the model has no input `{label}`"));
            return Err(Error::one(unknown.suggesting(label, inputs())));
        }
        of_rig.per_input.extend(self.timeout_for.iter().cloned());
        Ok(Timeouts { reply: self.timeout.or(of_rig.reply), start: self.start_timeout.or(of_rig.start), ..of_rig })
    }
}

/// The HTTP client would take a port that it cannot read for port 80.
fn check_port(url: &str) -> Result<(), Error> {
    let authority = url["http://".len()..].split(['/', '?', '#']).next().unwrap_or_default();
    let after_host = authority.rsplit(['@', ']']).next().unwrap_or_default();
    match after_host.split_once(':') {
        Some((_, port)) if port.starts_with('+') || !matches!(port.parse::<u16>(), Ok(1..)) => {
            Err(Error::with_help(format!("--http: `{port}` is not a port"), "a port is a number from 1 to 65535"))
        }
        _ => Ok(()),
    }
}

fn read_rig(path: &Path, model: &Model) -> Result<Rig, Error> {
    let source = Source::read(path).map_err(Error::one)?;
    let path = std::path::absolute(path).unwrap_or_else(|_| path.into());
    let (rig, warnings) = rig::load(&source, path.parent().unwrap_or(&path), model).map_err(Error::many)?;
    terminal::warn(&warnings);
    Ok(rig)
}
