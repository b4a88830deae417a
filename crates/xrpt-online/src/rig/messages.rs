//! Reads the `[inputs]` and `[outputs]` of a rig file.

use std::collections::{HashMap, HashSet};

use xrpt_model::Label;
use xrpt_model::data::Field;
use xrpt_source::{Data, Diagnostic, Node, Span};

use super::Form;
use super::load::{Loader, one_or_more};
use super::pattern::Pattern;
use super::template::Template;
use crate::message::{Params, Value};
use crate::sut::Timeouts;

impl<'a> Loader<'a> {
    pub(super) fn requests(&mut self, root: &Node, timeouts: &mut Timeouts) -> HashMap<String, Vec<Template>> {
        let model = self.model;
        self.require_all(
            "inputs",
            root,
            model.transitions.iter().filter(|t| !model.is_own_move(t)).map(|t| &model.inputs[t.input]),
        );
        let mut requests = HashMap::new();
        for entry in self.reader.entries(root.get("inputs")) {
            let Some(input) = self.label("input", &model.inputs, &entry.key, &entry.key_span) else { continue };
            let (label, fields) = (&model.inputs[input], model.input_fields(input));
            let mut send = Some(&entry.value);
            if matches!(entry.value.data, Data::Table(_)) {
                self.reader.record(&entry.value, &["send", "timeout"]);
                send = self.reader.required(&entry.value, "send", &entry.key_span);
                timeouts.per_input.extend(self.seconds(entry.value.get("timeout")).map(|t| (label.name.clone(), t)));
            }
            let Some(send) = send else { continue };
            let before = self.reader.count();
            let lines = self.lines(send, fields.list(), Template::new);
            let unsent = missing_parameter(fields.list(), lines.iter().flat_map(Template::fields));
            if let Some(name) = unsent.filter(|_| self.reader.count() == before) {
                let warning = Diagnostic::warning(format!("the parameter `{name}` is never sent"));
                self.reader
                    .report::<()>(warning.at(send.span.clone()).with_help(format!("`{{{name}}}` stands for it")));
            }
            requests.insert(label.name.clone(), lines);
        }
        requests
    }

    pub(super) fn forms(&mut self, root: &Node) -> Vec<Form> {
        let model = self.model;
        self.require_all("outputs", root, model.transitions.iter().filter_map(|t| Some(&model.outputs[t.output?])));
        let mut forms = Vec::new();
        for entry in self.reader.entries(root.get("outputs")) {
            if let Some(output) = self.label("output", &model.outputs, &entry.key, &entry.key_span) {
                forms.extend(alternatives(&entry.value).iter().filter_map(|node| self.form(Some(output), node)));
            }
        }
        forms.extend(
            root.get("no_output").map_or(&[][..], alternatives).iter().filter_map(|node| self.form(None, node)),
        );
        forms
    }

    fn form(&mut self, output: Option<usize>, node: &Node) -> Option<Form> {
        let fields = self.model.output_fields(output);
        let parameters = fields.list();
        let before = self.reader.count();
        let lines = if matches!(node.data, Data::Table(_)) {
            self.reader.record(node, &["match", "regex", "after", "values"]);
            match (node.get("match"), node.get("regex")) {
                (Some(lines), None) => self.lines(lines, parameters, Pattern::new),
                (None, Some(lines)) => self.lines(lines, parameters, Pattern::from_regex),
                _ => return self.reader.error(&node.span, "give either `match` or `regex`"),
            }
        } else {
            self.lines(node, parameters, Pattern::new)
        };
        let after = node.get("after").map_or(&[][..], one_or_more).iter().filter_map(|input| {
            let name = self.reader.text(input)?;
            self.label("input", &self.model.inputs, name, &input.span).map(|_| name.to_owned())
        });
        let after = after.collect();
        let values = self.values(parameters, node.get("values"));
        if self.reader.count() > before {
            return None;
        }
        let given = lines.iter().flat_map(Pattern::fields).chain(values.0.iter().map(|(name, _)| name.as_str()));
        if let Some(name) = missing_parameter(parameters, given) {
            let problem = Diagnostic::error(format!("nothing gives the parameter `{name}` its value"));
            let help = format!("capture it with `{{{name}}}`, or set it under `values`");
            return self.reader.report(problem.at(node.span.clone()).with_help(help));
        }
        Some(Form { output: output.map(|output| self.model.outputs[output].name.clone()), lines, values, after })
    }

    fn values(&mut self, parameters: &[Field], node: Option<&Node>) -> Params {
        let values = self.reader.entries(node).iter().filter_map(|entry| {
            let Some(parameter) = parameters.iter().find(|parameter| parameter.name == entry.key) else {
                let unknown = Diagnostic::error(format!("there is no parameter `{}` here", entry.key));
                let known = parameters.iter().map(|parameter| parameter.name.as_str());
                return self.reader.report(unknown.at(entry.key_span.clone()).suggesting(&entry.key, known));
            };
            let value =
                value_of(&entry.value).filter(|value| crate::typing::admits(self.model, &parameter.shape, value));
            let unfit = format!("expected a value of type {}", self.model.show_shape(&parameter.shape));
            Some((entry.key.clone(), value.or_else(|| self.reader.error(&entry.value.span, unfit))?))
        });
        Params(values.collect())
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

/// A list of tables is a list of forms. A list of strings is one form of several lines.
fn alternatives(node: &Node) -> &[Node] {
    match &node.data {
        Data::List(items) if items.iter().any(|item| matches!(item.data, Data::Table(_))) => items,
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

fn missing_parameter<'a, 'b>(parameters: &'a [Field], given: impl Iterator<Item = &'b str>) -> Option<&'a str> {
    let given: HashSet<_> = given.filter_map(|path| path.split('.').next()).collect();
    parameters.iter().map(|parameter| parameter.name.as_str()).find(|name| !given.contains(name))
}
