//! A rig for a service that speaks HTTP.

mod body;
mod extract;
mod form;
mod json;
mod path;
mod request;

use std::collections::{HashMap, HashSet};

use form::{Form, Seen};
pub(crate) use request::Call;
use xrpt_source::Node;

use super::load::{Loader, Reset};
use super::meaning::Meaning;
use crate::Message;
use crate::sut::Tap;
use crate::sut::http::Response;
use crate::text::clipped;

pub(super) const KEYS: [&str; 4] = ["http", "headers", "redirects", "keep_alive"];

pub(crate) struct HttpRig {
    pub(crate) keeps_alive: bool,
    pub(crate) reset: Reset<ResetStep>,
    pub(crate) inputs: HashMap<String, Call>,
    /// In the order written.
    forms: Vec<(Meaning, Form)>,
    /// The inputs for which the model has a transition without an output, and the rig no `no_output`.
    silent: HashSet<String>,
}

pub(crate) struct ResetStep {
    pub(crate) call: Call,
    status: form::Status,
}

impl Loader<'_> {
    pub(super) fn http_rig(&mut self, root: &Node) -> HttpRig {
        self.read_words(root, "\n");
        let (model, forms, common) = (self.model, self.forms(root, Self::response), self.common(root));
        let is_acknowledged = |input: &str| forms.iter().any(|(own, _)| own.output.is_none() && own.may_answer(input));
        let silent = model.transitions.iter().filter(|own| own.output.is_none() && !model.is_own_move(own));
        HttpRig {
            keeps_alive: self.flag(root.get("keep_alive")).unwrap_or(true),
            reset: self.reset(root, |own, step| {
                let status = step.get("status").map_or_else(form::Status::successful, |node| own.status(node, &[]));
                Some(ResetStep { call: own.call(step, &[], &common, "status")?, status })
            }),
            inputs: self.requests(root, |own, node, parameters| own.call(node, parameters, &common, "timeout")),
            silent: silent
                .map(|own| model.inputs[own.input].name.clone())
                .filter(|own| !is_acknowledged(own))
                .collect(),
            forms,
        }
    }
}

impl HttpRig {
    /// The first form that fits says what `response` stands for. The error says why each does not.
    pub(crate) fn read(&self, input: &str, response: &Response, tap: &Tap) -> Result<Option<Message>, String> {
        let (seen, mut reasons) = (Seen::new(response), Vec::new());
        for (meaning, form) in &self.forms {
            let mut captured = meaning.start.clone();
            match if meaning.may_answer(input) { form.read(&seen, &mut captured) } else { Err(meaning.why_no_answer()) }
            {
                Ok(()) => {
                    tap.note(|| format!("fits {meaning}"));
                    return Ok(meaning.message(captured));
                }
                Err(reason) => reasons.push((meaning, reason)),
            }
        }
        if self.silent.contains(input) && (200..300).contains(&response.status) {
            tap.note(|| "fits no form, and so counts as no output".into());
            return Ok(None);
        }
        // Those that came closest are first.
        reasons.sort_by_key(|(meaning, reason)| (!meaning.may_answer(input), reason.starts_with(form::WRONG_STATUS)));
        let reasons = reasons.iter().map(|(meaning, reason)| crate::text::ruled_out(meaning, reason));
        Err(format!("the reply fits no output of the rig: {}{}", summary(response), String::from_iter(reasons)))
    }
}

impl ResetStep {
    pub(crate) fn check(&self, response: &Response) -> Result<(), String> {
        let wrong = |_| format!("`{}` expects status {}, and got {}", self.call, self.status, summary(response));
        self.status.read(response.status, &mut Default::default()).map_err(wrong)
    }
}

/// The status and the start of the body.
fn summary(Response { status, headers, body, .. }: &Response) -> String {
    let start = clipped(String::from_utf8_lossy(body).trim());
    let start = Some(Vec::from_iter(start.split_whitespace()).join(" ")).filter(|start| !start.is_empty());
    let target = headers.get("location").filter(|_| (300..400).contains(status));
    let target = target.map(|own| format!(" to `{}`, not followed", clipped(&String::from_utf8_lossy(own.as_bytes()))));
    format!(
        "status {status}{}, {}",
        target.unwrap_or_default(),
        start.map_or("no body".into(), |own| format!("body `{own}`"))
    )
}
