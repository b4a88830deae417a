//! Constants, types, variables, inputs and outputs.

use xrpt_model::{Assumed, Expr, Label, Parameter, Type, Value, Variable};
use xrpt_source::{Data, Diagnostic, Entry, Node};

use super::names::Visible;
use super::{Compiler, VARIABLE_KEYS};
use crate::expression::{Sort, is_identifier};
use crate::limits;

impl Compiler {
    pub(super) fn declarations(&mut self, root: &Node) {
        for entry in self.section(root.get("constants"), limits::TRANSITIONS, "constants") {
            self.check_identifier(entry);
            match self.reader.integer(&entry.value) {
                Some(value) => self.constants.extend([(entry.key.clone(), value)]),
                None => self.faulty.extend([entry.key.clone()]),
            }
        }
        for entry in self.section(root.get("variables"), limits::VARIABLES, "variables") {
            match self.variable(entry) {
                Some(variable) => self.model.variables.push(variable),
                None => self.faulty.extend([entry.key.clone()]),
            }
        }
        self.model.inputs = self.labels(root.get("inputs"));
        self.model.outputs = self.labels(root.get("outputs"));
        self.inputs = self.model.inputs.iter().map(|label| label.name.clone()).collect();
        self.outputs = self.model.outputs.iter().map(|label| label.name.clone()).collect();
    }

    fn check_identifier(&mut self, entry: &Entry) {
        if !is_identifier(&entry.key) {
            let error = Diagnostic::error(format!("`{}` cannot be used as a name in expressions", entry.key));
            let help = "use letters, digits and `_`, do not start with a digit, and avoid `true` and `false`";
            self.reader.report::<()>(error.at(entry.key_span.clone()).with_help(help));
        }
    }

    fn variable(&mut self, entry: &Entry) -> Option<Variable> {
        self.check_identifier(entry);
        if self.constants.contains_key(&entry.key) {
            return self.reader.error(&entry.key_span, format!("`{}` is already a constant", entry.key));
        }
        let record = self.reader.record(&entry.value, VARIABLE_KEYS)?;
        let ty = self.reader.required(record, "type", &entry.key_span).and_then(|node| self.ty(node));
        let init = self.reader.required(record, "init", &entry.key_span);
        let ty = ty?;
        let assumed = record.get("assumed").and_then(|node| self.assumption(node));
        let init = init.and_then(|node| self.initial_value(node, &ty)).unwrap_or(ty.bounds().0);
        Some(Variable { name: entry.key.clone(), ty, init, assumed })
    }

    fn assumption(&mut self, node: &Node) -> Option<Assumed> {
        match &node.data {
            Data::Text(text) if text == "range" => Some(Assumed::Range),
            Data::Text(text) if text == "value" => Some(Assumed::Value),
            Data::Bool(assumed) => {
                self.vaguely_assumed.extend(assumed.then_some(self.model.variables.len()));
                None
            }
            _ => self.reader.mismatch(node, "\"range\", \"value\" or a boolean"),
        }
    }

    fn initial_value(&mut self, node: &Node, ty: &Type) -> Option<Value> {
        match (ty, &node.data) {
            (Type::Bool, _) => self.reader.boolean(node).map(Value::from),
            (Type::Enum(members), _) => {
                let names = members.iter().map(|&member| self.members[member as usize].clone()).collect();
                super::resolve(&mut self.reader, node, &names, "member").map(|index| members[index])
            }
            (Type::Int { low, high }, data) => {
                let value = match data {
                    Data::Text(text) => self.constant(node, text, 0..text.len())?,
                    _ => self.reader.integer(node)?,
                };
                let outside = format!("the initial value {value} is outside {low}..{high}");
                ty.admit(value.into()).or_else(|| self.reader.error(&node.span, outside))
            }
        }
    }

    fn labels(&mut self, section: Option<&Node>) -> Vec<Label> {
        let mut labels = Vec::new();
        for label in self.section(section, limits::TRANSITIONS, "labels") {
            let mut parameters = Vec::new();
            for entry in self.section(Some(&label.value), limits::PARAMETERS, "parameters") {
                self.check_identifier(entry);
                match self.ty(&entry.value) {
                    Some(ty) => parameters.push(Parameter { name: entry.key.clone(), ty }),
                    None => self.faulty.extend([entry.key.clone()]),
                }
            }
            labels.push(Label { name: label.key.clone(), parameters });
        }
        labels
    }

    fn ty(&mut self, node: &Node) -> Option<Type> {
        match &node.data {
            Data::Text(text) if text.trim() == "bool" => Some(Type::Bool),
            Data::Text(text) if text.contains("..") => self.range(node, text),
            Data::List(items) if !items.is_empty() => self.enumeration(items),
            _ => self.reader.report(
                Diagnostic::error("this is not a type")
                    .at(node.span.clone())
                    .with_help("a type is \"LOW..HIGH\", \"bool\", or a list of one or more strings"),
            ),
        }
    }

    fn range(&mut self, node: &Node, text: &str) -> Option<Type> {
        let dots = text.find("..")?;
        let (low, high) = (self.constant(node, text, 0..dots), self.constant(node, text, dots + 2..text.len()));
        match (low?, high?) {
            (low, high) if low <= high => Some(Type::Int { low, high }),
            (low, high) => self.reader.error(&node.span, format!("the range {low}..{high} is empty")),
        }
    }

    /// The value of the constant expression at `part` of `text`.
    fn constant(&mut self, node: &Node, text: &str, part: std::ops::Range<usize>) -> Option<Value> {
        let span = node.span.inside(text, part.clone());
        let Expr::Int(value) = self.parse(&text[part], &span, &Sort::Int, Visible::Constants)? else {
            let message = "this must be a constant: use numbers, constants and arithmetic";
            return self.reader.error(&span, message);
        };
        Value::try_from(value).ok().or_else(|| self.reader.error(&span, format!("{value} is outside the 64-bit range")))
    }

    fn enumeration(&mut self, items: &[Node]) -> Option<Type> {
        let mut members = std::collections::BTreeSet::new();
        for item in items {
            let name = self.reader.text(item)?;
            if !members.insert(self.members.insert_full(name.into()).0 as Value) {
                self.reader.error::<()>(&item.span, format!("the member '{name}' is listed twice"));
            }
        }
        Some(Type::Enum(members.into_iter().collect()))
    }
}
