//! Ties the `[inputs]` and `[outputs]` of a rig file to the model's labels and parameters.

use std::collections::{HashMap, HashSet};

use xrpt_model::Label;
use xrpt_model::data::{Field, Shape};
use xrpt_source::{Data, Diagnostic, Node, Span};

use super::captured::Captured;
use super::load::{Loader, one_or_more};
use crate::message::{Message, Params, Value};

/// What a form stands for, whatever it looks like.
pub(crate) struct Meaning {
    /// `None` if it stands for no output.
    pub(super) output: Option<String>,
    /// The parameters before anything is read.
    pub(super) start: Captured,
    /// The inputs that it can answer. `None` is all.
    after: Option<Vec<String>>,
    pub(super) is_event: bool,
    /// In the rig file.
    line: usize,
}

impl Meaning {
    pub(super) fn may_answer(&self, input: &str) -> bool {
        self.after.as_ref().is_none_or(|labels| labels.iter().any(|label| label == input))
    }

    pub(super) fn message(&self, captured: Captured) -> Option<Message> {
        Some(Message::of(self.output.clone()?, captured.params))
    }

    pub(super) fn why_no_answer(&self) -> String {
        format!("it answers only `{}`", self.after.clone().unwrap_or_default().join("`, `"))
    }
}

impl std::fmt::Display for Meaning {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} (line {})", self.output.as_deref().unwrap_or("no_output"), self.line)
    }
}

/// A request or a form, with the names of the parameters that it writes or reads.
pub(super) trait Names {
    fn names(&self) -> Vec<&str>;
}

impl<'a> Loader<'a> {
    /// By label.
    pub(super) fn requests<R: Names>(
        &mut self,
        root: &Node,
        mut read: impl FnMut(&mut Self, &Node, &[Field]) -> Option<R>,
    ) -> HashMap<String, R> {
        let model = self.model;
        let used = model.transitions.iter().filter(|t| !model.is_own_move(t)).map(|t| &model.inputs[t.input]);
        self.require_all("inputs", root, used);
        let mut requests = HashMap::new();
        for entry in self.reader.entries(root.get("inputs")) {
            let Some(input) = self.label("input", &model.inputs, &entry.key, &entry.key_span) else { continue };
            let (before, fields) = (self.reader.count(), model.input_fields(input));
            let timeout = self.seconds(entry.value.get("timeout"));
            self.timeouts.per_input.extend(timeout.map(|timeout| (entry.key.clone(), timeout)));
            let Some(request) = read(self, &entry.value, fields.list()) else { continue };
            if let Some(name) =
                missing(fields.list(), &request.names(), false).filter(|_| self.reader.count() == before)
            {
                let warning = Diagnostic::warning(format!("the parameter `{name}` is never sent"));
                let help = format!("`{{{name}}}` stands for it");
                self.reader.report::<()>(warning.at(entry.value.span.clone()).with_help(help));
            }
            requests.insert(entry.key.clone(), request);
        }
        requests
    }

    /// In the order written. `read` has to allow the keys `after` and `values`.
    pub(super) fn forms<F: Names>(
        &mut self,
        root: &Node,
        mut read: impl FnMut(&mut Self, &Node, &[Field]) -> Option<F>,
    ) -> Vec<(Meaning, F)> {
        let model = self.model;
        self.require_all("outputs", root, model.transitions.iter().filter_map(|t| Some(&model.outputs[t.output?])));
        let outputs = self.reader.entries(root.get("outputs")).iter().filter_map(|entry| {
            Some((Some(self.label("output", &model.outputs, &entry.key, &entry.key_span)?), &entry.value))
        });
        let mut forms = Vec::new();
        for (output, written) in Vec::from_iter(outputs.chain(root.get("no_output").map(|node| (None, node)))) {
            for node in alternatives(written) {
                let (before, fields) = (self.reader.count(), model.output_fields(output));
                let Some(form) = read(self, node, fields.list()) else { continue };
                let meaning = self.meaning(output, node, &form.names(), before);
                forms.push((meaning, form));
            }
        }
        forms
    }

    /// `before` is how many problems there were before the form.
    fn meaning(&mut self, output: Option<usize>, node: &Node, names: &[&str], before: usize) -> Meaning {
        let (model, fields) = (self.model, self.model.output_fields(output));
        let after = node.get("after").map_or(&[][..], one_or_more).iter().filter_map(|input| {
            let name = self.reader.text(input)?;
            self.label("input", &model.inputs, name, &input.span).map(|_| name.to_owned())
        });
        let after = Some(Vec::from_iter(after)).filter(|labels| !labels.is_empty());
        let values = self.values(fields.list(), node.get("values"));
        let given = Vec::from_iter(names.iter().copied().chain(values.0.iter().map(|own| own.0.as_str())));
        if let Some(name) = missing(fields.list(), &given, self.is_http).filter(|_| self.reader.count() == before) {
            let problem = Diagnostic::error(format!("nothing gives the parameter `{name}` its value"));
            let way = if self.is_http {
                "give it a JSONPath under `json`".into()
            } else {
                format!("capture it with `{{{name}}}`")
            };
            self.reader
                .report::<()>(problem.at(node.span.clone()).with_help(format!("{way}, or set it under `values`")));
        }
        let with_it = || model.transitions.iter().filter(|own| own.output == output && output.is_some());
        let is_event = after.is_none() && with_it().any(|own| model.is_own_move(own));
        // An event is a reply too, but only to the inputs that the model says.
        let answered = with_it().filter(|own| !model.is_own_move(own)).map(|own| model.inputs[own.input].name.clone());
        Meaning {
            output: output.map(|output| model.outputs[output].name.clone()),
            start: Captured::new(values, names.iter().copied()),
            after: after.or(is_event.then(|| answered.collect())),
            is_event,
            line: node.span.line(),
        }
    }

    fn values(&mut self, parameters: &[Field], node: Option<&Node>) -> Params {
        let values = self.reader.entries(node).iter().filter_map(|entry| {
            let Some(parameter) = parameters.iter().find(|parameter| parameter.name == entry.key) else {
                let unknown = Diagnostic::error(format!("there is no parameter `{}` here", entry.key));
                let known = parameters.iter().map(|parameter| parameter.name.as_str());
                return self.reader.report(unknown.at(entry.key_span.clone()).suggesting(&entry.key, known));
            };
            Some((entry.key.clone(), self.value(&entry.value, &parameter.shape)?))
        });
        Params(values.collect())
    }

    pub(super) fn value(&mut self, node: &Node, shape: &Shape) -> Option<Value> {
        let value = value_of(node).filter(|value| crate::typing::admits(self.model, shape, value));
        value.or_else(|| {
            self.reader.error(&node.span, format!("expected a value of type {}", self.model.show_shape(shape)))
        })
    }

    fn label(&mut self, kind: &str, labels: &'a [Label], name: &str, span: &Span) -> Option<usize> {
        labels.iter().position(|label| label.name == name).or_else(|| {
            let unknown = Diagnostic::error(format!("the model has no {kind} `{name}`")).at(span.clone());
            self.reader.report(unknown.suggesting(name, labels.iter().map(|label| label.name.as_str())))
        })
    }

    fn require_all(&mut self, section: &str, root: &Node, used: impl Iterator<Item = &'a Label>) {
        let table = root.get(section);
        let mut seen = HashSet::new();
        let missing: Vec<_> = (used.map(|label| label.name.as_str()))
            .filter(|&name| seen.insert(name) && table.and_then(|table| table.get(name)).is_none())
            .collect();
        if !missing.is_empty() {
            let problem = format!("[{section}] lacks `{}`, which the model uses", missing.join("`, `"));
            self.reader.error::<()>(&table.unwrap_or(root).span, problem);
        }
    }
}

/// A list of tables is a list of forms. A list of strings and of lines that repeat is one form of several lines.
fn alternatives(node: &Node) -> &[Node] {
    let is_form = |item: &Node| matches!(item.data, Data::Table(_)) && item.get("repeat").is_none();
    match &node.data {
        Data::List(items) if items.iter().any(is_form) => items,
        _ => std::slice::from_ref(node),
    }
}

fn value_of(node: &Node) -> Option<Value> {
    match &node.data {
        Data::Int(n) => Some(Value::Int(*n)),
        Data::Bool(b) => Some(Value::Bool(*b)),
        Data::Text(member) => Some(Value::Member(member.clone())),
        Data::List(items) => items.iter().map(value_of).collect::<Option<_>>().map(Value::List),
        Data::Table(entries) => entries
            .iter()
            .map(|own| Some((own.key.clone(), value_of(&own.value)?)))
            .collect::<Option<_>>()
            .map(Value::Object),
        _ => None,
    }
}

/// The first parameter that none of the `given` paths is about. With `by_field`, also a field of a record.
fn missing(parameters: &[Field], given: &[&str], by_field: bool) -> Option<String> {
    fn first(path: String, shape: &Shape, given: &[&str], by_field: bool) -> Option<String> {
        let rests = Vec::from_iter(given.iter().filter_map(|own| own.strip_prefix(&path)));
        if rests.iter().any(|rest| rest.is_empty() || rest.starts_with('[')) {
            return None;
        }
        if !rests.iter().any(|rest| rest.starts_with('.')) {
            return Some(path);
        }
        shape.fields().filter(|_| by_field).find_map(|own| first(format!("{path}.{}", own.0), own.1, given, true))
    }
    parameters.iter().find_map(|own| first(own.name.clone(), &own.shape, given, by_field))
}
