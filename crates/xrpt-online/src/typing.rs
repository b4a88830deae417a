//! Between messages by name and the model's typed values. Nothing is coerced.

use xrpt_model::{Definition, Label, Reply, Stimulus, Type};
use xrpt_source::suggest;

use crate::message::{Message, Params, Value};
use crate::text::clipped;

pub(crate) fn input_message(model: &Definition, stimulus: &Stimulus) -> Message {
    message(model, &model.inputs[stimulus.input], &stimulus.params)
}

pub(crate) fn output_message(model: &Definition, reply: &Reply) -> Option<Message> {
    reply.output.map(|output| message(model, &model.outputs[output], &reply.params))
}

pub(crate) fn stimulus(model: &Definition, message: &Message) -> Result<Stimulus, String> {
    typed(model, &model.inputs, "input", message).map(|(input, params)| Stimulus { input, params })
}

pub(crate) fn reply(model: &Definition, message: Option<&Message>) -> Result<Reply, String> {
    let Some(message) = message else { return Ok(Reply { output: None, params: Vec::new() }) };
    typed(model, &model.outputs, "output", message).map(|(output, params)| Reply { output: Some(output), params })
}

pub(crate) fn value(model: &Definition, ty: &Type, value: i64) -> Value {
    match ty {
        Type::Int { .. } => Value::Int(value),
        Type::Bool => Value::Bool(value != 0),
        Type::Enum(_) => Value::Member(model.member_name(value).into()),
    }
}

fn message(model: &Definition, label: &Label, values: &[i64]) -> Message {
    let params = label.parameters.iter().zip(values).map(|(p, &v)| (p.name.clone(), value(model, &p.ty, v)));
    Message::of(label.name.clone(), Params(params.collect()))
}

fn typed(model: &Definition, labels: &[Label], kind: &str, message: &Message) -> Result<(usize, Vec<i64>), String> {
    let Some(index) = labels.iter().position(|label| label.name == message.label) else {
        let problem = format!("the model has no {kind} `{}`", clipped(&message.label));
        return Err(advised(problem, suggest(&message.label, labels.iter().map(|label| label.name.as_str()))));
    };
    let Label { name: label, parameters } = &labels[index];
    let mut values = vec![None; parameters.len()];
    for (name, given) in &message.params.0 {
        let Some(position) = parameters.iter().position(|parameter| parameter.name == *name) else {
            let problem = format!("`{label}` has no parameter `{}`", clipped(name));
            return Err(advised(problem, suggest(name, parameters.iter().map(|parameter| parameter.name.as_str()))));
        };
        let ty = &parameters[position].ty;
        let value = admit(model, ty, given).ok_or_else(|| {
            format!("`{name}` is {}, which is not in its type {}", clipped(&given.to_string()), model.show_type(ty))
        })?;
        if values[position].replace(value).is_some() {
            return Err(format!("the parameter `{name}` is given twice"));
        }
    }
    let complete = values.into_iter().zip(parameters).map(|(value, parameter)| {
        value.ok_or_else(|| format!("the parameter `{}` of `{label}` is missing", parameter.name))
    });
    Ok((index, complete.collect::<Result<_, _>>()?))
}

pub(crate) fn admit(model: &Definition, ty: &Type, value: &Value) -> Option<i64> {
    match (ty, value) {
        (Type::Int { .. }, Value::Int(n)) => ty.admit((*n).into()),
        (Type::Bool, Value::Bool(b)) => Some((*b).into()),
        (Type::Enum(members), Value::Member(name)) => members.iter().copied().find(|&m| model.member_name(m) == name),
        _ => None,
    }
}

fn advised(problem: String, advice: Option<String>) -> String {
    advice.map_or(problem.clone(), |advice| format!("{problem}; {advice}"))
}
