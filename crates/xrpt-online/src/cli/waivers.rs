//! The traps that the user knowingly does without.

use std::collections::HashMap;
use std::path::Path;

use xrpt_model::{Role, TrapId};
use xrpt_source::{Diagnostic, Node, Reader, Source};

use super::args::Waivers;
use super::terminal;
use crate::Error;
use crate::spec::Spec;

impl Waivers {
    pub(super) fn read(&self, spec: &Spec) -> Result<Vec<(TrapId, String)>, Error> {
        let mut waivers = Vec::new();
        for path in &self.waive {
            waivers.extend(from_file(path, spec)?);
        }
        if self.waive_undecided {
            let built_in = |trap: &TrapId| spec.goal.traps()[*trap].role != Role::Required;
            for trap in xrpt_plan::undecided_traps(spec.artifact, &spec.stepper).into_iter().filter(built_in) {
                let doubt = spec.artifact.analysis.traps[trap]
                    .doubt
                    .as_deref()
                    .unwrap_or("neither a test nor a proof was found");
                waivers.push((trap, format!("waived by --waive-undecided: {doubt}")));
            }
        }
        Ok(waivers)
    }
}

fn from_file(path: &Path, spec: &Spec) -> Result<Vec<(TrapId, String)>, Error> {
    let source = Source::read(path).map_err(Error::one)?;
    let (root, mut reader) = (Node::from_toml(&source).map_err(Error::many)?, Reader::default());
    let (traps, mut waivers) = (spec.goal.traps(), Vec::new());
    let ids: HashMap<_, _> = spec.goal.reported().map(|trap| (traps[trap].name.as_str(), trap)).collect();
    let table = reader.record(&root, &["waived"]).and_then(|record| reader.required(record, "waived", &root.span));
    for entry in reader.entries(table) {
        let Some(reason) = reader.text(&entry.value).map(str::trim) else { continue };
        let problem = match ids.get(entry.key.as_str()) {
            _ if reason.is_empty() => Diagnostic::error("a waiver needs a reason"),
            Some(&trap) if traps[trap].role == Role::Required => {
                Diagnostic::error("a trap of a written goal cannot be waived")
                    .with_help("take it out of the goal instead")
            }
            Some(&trap) => {
                waivers.push((trap, format!("waived: {reason}")));
                continue;
            }
            None => {
                Diagnostic::warning(format!("the goal `{}` has no such trap, so this waives nothing", spec.goal.name))
                    .suggesting(&entry.key, spec.goal.reported().map(|trap| traps[trap].name.as_str()))
            }
        };
        reader.report::<()>(problem.at(entry.key_span.clone()));
    }
    let (waivers, mut warnings) = reader.finish(Some(waivers)).map_err(Error::many)?;
    warnings.extend(source.encoding_warning());
    terminal::warn(&warnings);
    Ok(waivers)
}
