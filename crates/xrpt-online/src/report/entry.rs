//! One entry of a trace, as reports and logs store it.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::value::RawValue;
use xrpt_model::Definition;
use xrpt_zones::Time;

use crate::message::Params;
use crate::sut::protocol::present;
use crate::transcript::{Event, Heard, Received, Said, Trace, said};
use crate::typing;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Entry {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) reset: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) input: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none", deserialize_with = "if_typed")]
    pub(crate) event: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) params: Option<Params>,
    #[serde(skip_serializing_if = "Option::is_none", deserialize_with = "present")]
    pub(crate) output: Option<Option<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) output_params: Option<Params>,
    /// Null in a failing step, and where several explain it.
    #[serde(skip_serializing_if = "Option::is_none", deserialize_with = "present")]
    pub(crate) transition: Option<Option<String>>,
    #[serde(skip_serializing_if = "Vec::is_empty", skip_deserializing)]
    pub(crate) transitions: Vec<String>,
    /// The event came after the input of the next step, and is judged together with it.
    #[serde(skip_serializing_if = "std::ops::Not::not", deserialize_with = "if_typed")]
    pub(crate) crossing: bool,
    /// Where a rig has several. Only events with the same one are known to be in order.
    #[serde(skip_serializing_if = "Option::is_none", deserialize_with = "if_typed")]
    pub(crate) connection: Option<String>,
    /// The event came after the reply of the next step, on the same connection.
    #[serde(skip_serializing_if = "std::ops::Not::not", deserialize_with = "if_typed")]
    pub(crate) follows_reply: bool,
    /// In milliseconds, as all times are.
    #[serde(skip_serializing_if = "Option::is_none", deserialize_with = "if_typed")]
    pub(crate) wait: Option<Time>,
    #[serde(skip_serializing_if = "Option::is_none", deserialize_with = "if_typed")]
    pub(crate) waited: Option<Time>,
    /// Only in real time.
    #[serde(skip_serializing_if = "Option::is_none", deserialize_with = "if_typed")]
    pub(crate) at: Option<Stamp>,
    /// What came instead of a reply.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) error: Option<String>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum Stamp {
    /// The earliest and the latest.
    Span([Time; 2]),
    Moment(f64),
}

impl Stamp {
    pub(crate) fn span(self) -> [Time; 2] {
        match self {
            Self::Span(span) => span,
            Self::Moment(moment) => [moment.floor() as Time, moment.ceil() as Time],
        }
    }
}

/// A log may use these keys for something of its own, which is then ignored.
fn if_typed<'de, D: Deserializer<'de>, T: DeserializeOwned + Default>(source: D) -> Result<T, D::Error> {
    Ok(serde_json::from_str(Box::<RawValue>::deserialize(source)?.get()).unwrap_or_default())
}

impl Entry {
    /// A wait or a step comes after its events, as its answer does in the protocol.
    pub(crate) fn all_of(model: &Definition, trace: &Trace, event: &Event) -> Vec<Self> {
        let stamp = |span| (!trace.timing.is_virtual).then_some(Stamp::Span(span));
        let named = |ids: Option<&Vec<usize>>| {
            let names = Vec::from_iter(ids.into_iter().flatten().map(|&id| model.transitions[id].name.clone()));
            match &names[..] {
                [only] => Self { transition: Some(Some(only.clone())), ..Self::default() },
                _ => Self { transition: Some(None), transitions: names, ..Self::default() },
            }
        };
        let step = |(input, params): Said, answer: Received, ids: Option<&Vec<usize>>| {
            let error = answer.as_ref().err().cloned();
            let (output, output_params) = answer.ok().flatten().map(said).unzip();
            let (input, params, output_params) = (Some(input), Some(params), Some(output_params.unwrap_or_default()));
            Self { input, params, output: Some(output), output_params, error, ..named(ids) }
        };
        let input = |stimulus| said(typing::input_message(model, &trace.tokens, stimulus));
        vec![match event {
            Event::Reset(span) => Self { reset: Some(true), at: stamp([span.from, span.to]), ..Self::default() },
            Event::Took(taken) => {
                let output = typing::output_message(model, &trace.tokens, &taken.reply(model));
                step(input(&taken.stimulus(model)), Ok(output), Some(&vec![taken.transition.index()]))
            }
            Event::Failed(_, Some(exchange)) => step(input(&exchange.stimulus), exchange.answer.clone(), None),
            Event::Failed(failure, None) => Self { error: Some(failure.cause.clone()), ..Self::default() },
            Event::Saw(own) => {
                let events = own.events.iter().cloned().enumerate().map(|(index, heard)| {
                    let Heard { event: (event, params), at, connection, follows_reply } = heard;
                    let (event, params, crossing) = (Some(event), Some(params), own.input.is_some());
                    Self {
                        event,
                        params,
                        crossing,
                        connection,
                        follows_reply,
                        at: stamp(at),
                        ..named(own.transitions.get(index))
                    }
                });
                let ([began, until], error) = (own.asked, own.error.clone());
                let last = match own.input.clone() {
                    Some(input) => step(input, own.answer(), own.transitions.last()),
                    None => Self {
                        wait: Some(until - began),
                        waited: error.is_none().then_some(own.span[1] - began),
                        error,
                        ..Self::default()
                    },
                };
                return events.chain([Self { at: stamp(own.span), ..last }]).collect();
            }
        }]
    }
}
