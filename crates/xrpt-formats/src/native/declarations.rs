//! Constants, variables, inputs and outputs.

use xrpt_model::data::{CellRole, Fields, Shape};
use xrpt_model::{Assumed, Label, NO_INPUT, Variable};
use xrpt_source::{Data, Diagnostic, Entry, Node};

use super::{Compiler, VARIABLE_KEYS};
use crate::expression::is_identifier;
use crate::limits;

impl<'a> Compiler<'a> {
    pub(super) fn declarations(&mut self, root: &'a Node) {
        for entry in self.section(root.get("constants"), limits::TRANSITIONS, "constants") {
            self.check_identifier(entry);
            let value = match &entry.value.data {
                Data::Text(text) => self.constant(&entry.value, text, 0..text.len()),
                _ => self.reader.integer(&entry.value),
            };
            match value {
                Some(value) => self.vocabulary.constants.extend([(entry.key.clone(), value)]),
                None => self.faulty.extend([entry.key.clone()]),
            }
        }
        self.named_types(root.get("types"));
        for entry in self.section(root.get("variables"), limits::VARIABLES, "variables") {
            if self.variable(entry).is_none() {
                self.faulty.insert(entry.key.clone());
            }
        }
        (self.model.inputs, self.vocabulary.layout.inputs) = self.labels(root.get("inputs"));
        (self.model.outputs, self.vocabulary.layout.outputs) = self.labels(root.get("outputs"));
        self.inputs = self.model.inputs.iter().map(|label| label.name.clone()).collect();
        self.outputs = self.model.outputs.iter().map(|label| label.name.clone()).collect();
        let transitions = root.get("transitions").map(|node| &node.data);
        let is_own_move =
            |entry: &Entry| matches!(entry.value.data, Data::Table(_)) && entry.value.get("input").is_none();
        if matches!(transitions, Some(Data::Table(entries)) if entries.iter().any(is_own_move)) {
            self.model.inputs.push(Label { name: NO_INPUT.into(), parameters: Vec::new() });
            self.vocabulary.layout.inputs.push(Fields::default());
            self.vocabulary.has_data = true;
        }
        self.definitions(root.get("definitions"));
    }

    pub(super) fn check_identifier(&mut self, entry: &Entry) {
        if !is_identifier(&entry.key) {
            let error = Diagnostic::error(format!("`{}` cannot be used as a name in expressions", entry.key));
            let help = "use letters, digits and `_`, do not start with a digit, and avoid `true` and `false`";
            self.reader.report::<()>(error.at(entry.key_span.clone()).with_help(help));
        }
    }

    fn variable(&mut self, entry: &'a Entry) -> Option<()> {
        self.check_identifier(entry);
        if self.vocabulary.constants.contains_key(&entry.key) {
            return self.reader.error(&entry.key_span, format!("`{}` is already a constant", entry.key));
        }
        let record = self.reader.record(&entry.value, VARIABLE_KEYS)?;
        let declared = self.reader.required(record, "type", &entry.key_span).and_then(|node| self.ty(node))?;
        if self.model.variables.len().saturating_add(declared.shape.with_spare_room().width()) > limits::VARIABLES {
            return self.over_limit(&entry.key_span, limits::VARIABLES, "scalars in the variables");
        }
        let is_scalar = matches!(declared.shape, Shape::Scalar(_));
        let assumed = record.get("assumed").and_then(|node| match is_scalar {
            true => self.assumption(node),
            false => self.reader.error(&node.span, "only a number, a boolean or an enumeration can be assumed"),
        });
        self.vocabulary.has_data |= !is_scalar;
        let fields = &mut self.vocabulary.layout.variables;
        self.vocabulary.variables.insert(entry.key.clone(), fields.list().len());
        let field = fields.add_variable(&entry.key, &declared.shape).clone();
        let (cells, scalars) =
            (fields.cells()[field.cells.clone()].to_vec(), Vec::from_iter(fields.scalars(field.cells)));
        let values = self.initial_cells(record.get("init"), &field.shape, &declared.defaults, &cells);
        let variables =
            scalars.into_iter().zip(values).map(|(own, init)| Variable { name: own.name, ty: own.ty, init, assumed });
        self.model.variables.extend(variables);
        Some(())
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

    fn labels(&mut self, section: Option<&'a Node>) -> (Vec<Label>, Vec<Fields>) {
        let entries = self.section(section, limits::TRANSITIONS, "labels");
        let label = |label: &'a Entry| {
            let mut fields = Fields::default();
            for entry in self.section(Some(&label.value), limits::PARAMETERS, "parameters") {
                if self.parameter(entry, &mut fields).is_none() {
                    self.faulty.insert(entry.key.clone());
                }
            }
            (Label { name: label.key.clone(), parameters: fields.scalars(0..fields.cells().len()).collect() }, fields)
        };
        entries.iter().map(label).unzip()
    }

    fn parameter(&mut self, entry: &'a Entry, fields: &mut Fields) -> Option<()> {
        self.check_identifier(entry);
        let shape = self.ty(&entry.value)?.shape;
        self.parameter_cells += shape.width() - 1;
        if fields.cells().len() + shape.width() > limits::PARAMETERS {
            return self.over_limit(&entry.key_span, limits::PARAMETERS, "scalars in these parameters");
        }
        if self.parameter_cells > limits::TRANSITIONS {
            return self.over_limit(&entry.key_span, limits::TRANSITIONS, "scalars in the collections of all labels");
        }
        self.vocabulary.has_data |= !matches!(shape, Shape::Scalar(_));
        let cells = fields.add_parameter(&entry.key, shape).cells.clone();
        if fields.cells()[cells].iter().any(|cell| cell.role == CellRole::Clock) {
            let error = Diagnostic::error("a parameter cannot hold a clock").at(entry.value.span.clone());
            return self.reader.report(error.with_help("send a time as an integer, and compare a clock with that"));
        }
        Some(())
    }
}
