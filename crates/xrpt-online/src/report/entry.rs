//! One entry of a trace, as reports and logs store it.

use serde::{Deserialize, Serialize};
use xrpt_model::{Definition, Reply};

use crate::message::Params;
use crate::sut::protocol::present;
use crate::tokens::Tokens;
use crate::transcript::{Event, Received};
use crate::typing;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Entry {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) reset: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) input: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) params: Option<Params>,
    #[serde(skip_serializing_if = "Option::is_none", deserialize_with = "present")]
    pub(crate) output: Option<Option<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) output_params: Option<Params>,
    /// Null in a failing step.
    #[serde(skip_serializing_if = "Option::is_none", deserialize_with = "present")]
    pub(crate) transition: Option<Option<String>>,
    /// What came instead of a reply.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) error: Option<String>,
}

impl Entry {
    pub(crate) fn of(model: &Definition, tokens: &Tokens, event: &Event) -> Self {
        let step = |stimulus, answer: Received, transition| {
            let input = typing::input_message(model, tokens, stimulus);
            let error = answer.as_ref().err().cloned();
            let (output, output_params) = answer.ok().flatten().map(|output| (output.label, output.params)).unzip();
            Self {
                reset: None,
                input: Some(input.label),
                params: Some(input.params),
                output: Some(output),
                output_params: Some(output_params.unwrap_or_default()),
                transition: Some(transition),
                error,
            }
        };
        match event {
            Event::Reset => Self { reset: Some(true), ..Self::default() },
            Event::Took(taken) => {
                let transition = &model.transitions[taken.transition];
                let reply = Reply { output: transition.output, params: taken.output.clone() };
                step(
                    &taken.stimulus(model),
                    Ok(typing::output_message(model, tokens, &reply)),
                    Some(transition.name.clone()),
                )
            }
            Event::Failed(_, Some(exchange)) => step(&exchange.stimulus, exchange.answer.clone(), None),
            Event::Failed(failure, None) => Self { error: Some(failure.cause.clone()), ..Self::default() },
        }
    }
}
