//! From the flags and the rig file to a target. A flag wins over the rig file.

use std::path::Path;

use xrpt_model::Model;
use xrpt_source::{Diagnostic, Source};

use super::args::{Connection, Tls};
use super::terminal;
use crate::rig::{self, Location, Protocol, Rig, USUAL_BAUD};
use crate::sut::http::{Address, Site};
use crate::sut::{Endpoint, Program, Timeouts, TlsOptions};
use crate::target::{Target, Way};
use crate::{Error, interface};

impl Connection {
    pub(super) fn target(&self, model: &Model) -> Result<Target, Error> {
        let rig = self.rig.as_deref().map(|path| read_rig(path, model, self.http.is_some())).transpose()?;
        let timeouts = self.timeouts(model, rig.as_ref().map(|rig| rig.timeouts.clone()).unwrap_or_default())?;
        let way = match rig {
            None if self.simulate => Way::Simulator,
            None if self.http.is_some() => Way::JsonHttp(self.site(None, None, None)?),
            None => {
                let mut endpoint = self.endpoint(None, None, USUAL_BAUD)?;
                if let Endpoint::Program(program) = &mut endpoint {
                    let described = Some(interface::describe(model, self.virtual_time))
                        .filter(|own| own.len() <= interface::LONGEST);
                    program.variables.push((interface::VARIABLE, described.unwrap_or_default()));
                }
                Way::JsonLines(endpoint)
            }
            Some(Rig { protocol: Protocol::Http(rig), address, location, tls, .. }) => {
                Way::RiggedHttp(rig, self.site(address, location, tls)?)
            }
            Some(Rig { protocol: Protocol::Lines(rig), location, tls, baud, .. }) => {
                match self.endpoint(location, tls, baud)? {
                    Endpoint::Serial { .. } if rig.names_connections() => {
                        return Err(Error::new("the rig file names connections, and a serial device has only one"));
                    }
                    endpoint => Way::RiggedLines(rig, endpoint),
                }
            }
        };
        Ok(Target { way, timeouts })
    }

    fn location(&self) -> Option<Location> {
        let program = (!self.command.is_empty()).then(|| Program {
            words: self.command.clone(),
            folder: None,
            variables: Vec::new(),
        });
        (program.map(Location::Program))
            .or_else(|| self.tcp.clone().map(Location::Tcp))
            .or_else(|| self.unix.clone().map(Location::Unix))
            .or_else(|| self.serial.clone().map(Location::Serial))
    }

    fn endpoint(&self, of_rig: Option<Location>, tls: Option<TlsOptions>, baud: u32) -> Result<Endpoint, Error> {
        let help = match self.rig {
            Some(_) => {
                "give the rig file `tcp`, `unix`, `serial` or `command`, or add --tcp, --unix, --serial or `-- COMMAND`"
            }
            None => "add --simulate, --tcp, --unix, --http, --serial, --rig, or `-- COMMAND` at the end",
        };
        Ok(match self.location().or(of_rig).ok_or_else(|| Error::with_help("nothing says where the SUT is", help))? {
            Location::Tcp(address) => {
                let host = address.trim().rsplit_once(':').map_or(address.trim(), |own| own.0);
                let tls = self.tls.over(tls).map(|tls| tls.load(host)).transpose().map_err(Error::new)?;
                Endpoint::Tcp { address, tls }
            }
            _ if self.tls.over(None).is_some() => return Err(Error::new("TLS is for --tcp and --http")),
            Location::Program(program) => Endpoint::Program(program),
            Location::Unix(path) => Endpoint::Unix(path),
            Location::Serial(device) => Endpoint::Serial { device, baud },
        })
    }

    fn site(&self, address: Option<Address>, of_rig: Option<Location>, tls: Option<TlsOptions>) -> Result<Site, Error> {
        let socket = match self.location().or(of_rig.filter(|_| self.http.is_none())) {
            None => None,
            Some(Location::Unix(path)) => Some(path),
            Some(_) => {
                return Err(Error::with_help("the rig file speaks HTTP", "say where the SUT is with --http URL"));
            }
        };
        let given = self.http.as_deref().or(Some("http://localhost").filter(|_| address.is_none() && socket.is_some()));
        let given =
            given.map(Address::parse).transpose().map_err(|problem| Error::new(format!("--http: {problem}")))?;
        let nowhere =
            || Error::with_help("nothing says where the SUT is", "give the rig file `http`, or add --http URL");
        let address = given.or(address).ok_or_else(nowhere)?;
        if !address.has_tls() && self.tls.over(None).is_some() {
            return Err(Error::new("TLS needs an https:// address"));
        }
        address.site(&self.tls.over(tls).unwrap_or_default(), socket).map_err(Error::new)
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

impl Tls {
    /// `None` if neither the flags nor the rig file ask for TLS.
    fn over(&self, of_rig: Option<TlsOptions>) -> Option<TlsOptions> {
        let Self { tls, tls_ca, tls_certificate, tls_key, tls_name, tls_no_verify } = self.clone();
        let has_files = tls_ca.is_some() || tls_certificate.is_some() || tls_key.is_some();
        let of_rig = of_rig.or((tls || has_files || tls_name.is_some() || tls_no_verify).then(TlsOptions::default))?;
        Some(TlsOptions {
            skips_verification: tls_no_verify || (of_rig.skips_verification && tls_ca.is_none()),
            ca: tls_ca.or(of_rig.ca),
            key: tls_key.or(of_rig.key.filter(|_| tls_certificate.is_none())),
            certificate: tls_certificate.or(of_rig.certificate),
            name: tls_name.or(of_rig.name),
        })
    }
}

fn read_rig(path: &Path, model: &Model, is_http: bool) -> Result<Rig, Error> {
    let source = Source::read(path).map_err(Error::one)?;
    let path = std::path::absolute(path).unwrap_or_else(|_| path.into());
    let (rig, warnings) = rig::load(&source, path.parent().unwrap_or(&path), model, is_http).map_err(Error::many)?;
    terminal::warn(&warnings);
    Ok(rig)
}
