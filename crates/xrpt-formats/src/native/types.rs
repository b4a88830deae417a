//! Types: ranges, enumerations, records, collections, and the names in `[types]`.

use std::ops::Range;

use xrpt_model::data::{Collection, Kind, NULL, Shape};
use xrpt_model::{Type, Value};
use xrpt_source::{Data, Diagnostic, Entry, Node, Span};

use super::Compiler;
use crate::expression::is_identifier;
use crate::limits;

#[derive(Clone)]
pub(super) struct Declared {
    pub(super) shape: Shape,
    /// What each scalar in it starts as without an `init`, in the order in which the type names them.
    pub(super) defaults: Vec<Value>,
    depth: usize,
}

impl Declared {
    fn scalar(shape: Shape, default: Value) -> Self {
        Self { shape, defaults: vec![default], depth: 0 }
    }
}

/// The part `at` of a type's text.
#[derive(Clone)]
struct Spelling<'a> {
    node: &'a Node,
    text: &'a str,
    at: Range<usize>,
}

impl Spelling<'_> {
    fn own(&self) -> &str {
        &self.text[self.at.clone()]
    }

    fn span(&self) -> Span {
        if self.at.len() == self.text.trim().len() {
            self.node.span.clone()
        } else {
            self.node.span.inside(self.text, self.at.clone())
        }
    }

    /// Without the spaces round it.
    fn part(&self, inner: Range<usize>) -> Self {
        let (start, text) = (self.at.start + inner.start, &self.own()[inner]);
        let start = start + text.len() - text.trim_start().len();
        Self { at: start..start + text.trim().len(), ..self.clone() }
    }

    /// Split at the commas that are not inside brackets.
    fn arguments(&self) -> Vec<Self> {
        let (mut depth, mut start, mut arguments) = (0, 0, Vec::new());
        for (at, c) in self.own().char_indices().chain([(self.at.len(), ',')]) {
            depth += i32::from("<([".contains(c)) - i32::from(">)]".contains(c));
            if c == ',' && (depth == 0 || at == self.at.len()) {
                arguments.push(self.part(std::mem::replace(&mut start, at + 1)..at));
            }
        }
        arguments
    }
}

impl<'a> Compiler<'a> {
    pub(super) fn named_types(&mut self, section: Option<&'a Node>) {
        let entries = self.section(section, limits::TRANSITIONS, "types");
        self.type_entries = entries.iter().map(|entry| (entry.key.as_str(), entry)).collect();
        for entry in entries {
            self.check_identifier(entry);
            self.named_type(entry, 0);
        }
    }

    fn named_type(&mut self, entry: &'a Entry, nesting: usize) -> Option<Declared> {
        if let Some(known) = self.types.get(entry.key.as_str()) {
            return known.clone();
        }
        if !self.open_types.insert(entry.key.as_str()) {
            return self.reader.error(&entry.key_span, format!("the type `{}` contains itself", entry.key));
        }
        let declared = self.declared(&entry.value, nesting);
        match &declared {
            Some(declared) => drop(self.vocabulary.types.insert(entry.key.clone(), declared.shape.clone())),
            None => drop(self.faulty.insert(entry.key.clone())),
        }
        self.types.insert(&entry.key, declared.clone());
        declared
    }

    pub(super) fn ty(&mut self, node: &'a Node) -> Option<Declared> {
        self.declared(node, 0)
    }

    fn declared(&mut self, node: &'a Node, nesting: usize) -> Option<Declared> {
        let declared = match &node.data {
            Data::Text(text) => {
                self.spelled(&Spelling { node, text, at: 0..text.len() }.part(0..text.len()), nesting)?
            }
            Data::List(items) if !items.is_empty() => self.enumeration(items)?,
            Data::Table(fields) if !fields.is_empty() && nesting < limits::NESTING => self.record(fields, nesting)?,
            _ => return self.not_a_type(node.span.clone(), ""),
        };
        self.within_limits(declared, &node.span)
    }

    fn within_limits(&mut self, declared: Declared, span: &Span) -> Option<Declared> {
        if declared.depth > limits::TYPE_NESTING {
            return self
                .reader
                .error(span, format!("this type is nested deeper than the limit of {} levels", limits::TYPE_NESTING));
        }
        if declared.shape.width() > limits::VARIABLES {
            let error = Diagnostic::error(format!(
                "a value of this type has more scalars than the limit of {}",
                limits::VARIABLES
            ));
            return self.reader.report(
                error
                    .at(span.clone())
                    .with_help("capacities multiply where collections nest; a few entries find most faults"),
            );
        }
        Some(declared)
    }

    fn not_a_type(&mut self, span: Span, text: &str) -> Option<Declared> {
        if is_identifier(text) && !self.type_entries.is_empty() {
            let known = self.type_entries.keys().copied().chain(["bool", "token", "clock"]);
            return self
                .reader
                .report(Diagnostic::error(format!("unknown type `{text}`")).at(span).suggesting(text, known));
        }
        let help = "a type is \"LOW..HIGH\", \"bool\", \"token\", \"clock\", a list of one or more strings, a name from [types], or a collection such as \"list<0..9, 3>\"";
        self.reader.report(Diagnostic::error("this is not a type").at(span).with_help(help))
    }

    fn spelled(&mut self, spelling: &Spelling<'a>, nesting: usize) -> Option<Declared> {
        let text = spelling.own();
        if nesting > limits::NESTING {
            return self
                .within_limits(Declared { depth: nesting, ..Declared::scalar(Shape::Token, NULL) }, &spelling.span());
        }
        if let Some(&entry) = self.type_entries.get(text) {
            return self.named_type(entry, nesting + 1);
        }
        let generic = text.split_once('<').filter(|_| text.ends_with('>'));
        let kind = generic
            .and_then(|(head, _)| Kind::ALL.into_iter().find(|kind| kind.name() == head.trim()).zip(Some(head.len())));
        match (text, kind, text.find("..")) {
            ("bool", ..) => Some(Declared::scalar(Shape::Scalar(Type::Bool), 0)),
            ("token", ..) => Some(Declared::scalar(Shape::Token, NULL)),
            ("clock", ..) => Some(Declared::scalar(Shape::Clock, 0)),
            (_, Some((kind, head)), _) => {
                self.collection(kind, &spelling.part(head + 1..text.len() - 1).arguments(), spelling, nesting)
            }
            (_, _, Some(dots)) if generic.is_none() => self.range(spelling, dots),
            _ => self.not_a_type(spelling.span(), text),
        }
    }

    fn number(&mut self, spelling: &Spelling) -> Option<Value> {
        self.constant(spelling.node, spelling.text, spelling.at.clone())
    }

    fn range(&mut self, spelling: &Spelling, dots: usize) -> Option<Declared> {
        let [low, high] = [0..dots, dots + 2..spelling.at.len()].map(|end| self.number(&spelling.part(end)));
        match (low?, high?) {
            (low, high) if low <= high => {
                Some(Declared::scalar(Shape::Scalar(Type::Int { low, high }), 0.clamp(low, high)))
            }
            (low, high) => self.reader.error(&spelling.span(), format!("the range {low}..{high} is empty")),
        }
    }

    fn enumeration(&mut self, items: &[Node]) -> Option<Declared> {
        let mut members = indexmap::IndexSet::new();
        for item in items {
            let name = self.reader.text(item)?;
            if !members.insert(self.vocabulary.members.insert_full(name.into()).0 as Value) {
                self.reader.error::<()>(&item.span, format!("the member '{name}' is listed twice"));
            }
        }
        let first = members[0];
        members.sort_unstable();
        Some(Declared::scalar(Shape::Scalar(Type::Enum(members.into_iter().collect())), first))
    }

    fn record(&mut self, fields: &'a [Entry], nesting: usize) -> Option<Declared> {
        let (mut shapes, mut defaults, mut depth, mut width) = (Vec::new(), Vec::new(), 0, 0);
        for field in fields {
            self.check_identifier(field);
            let own = self.declared(&field.value, nesting + 1)?;
            (depth, width) = (depth.max(own.depth + 1), width + own.shape.width());
            shapes.push((field.key.clone(), own.shape));
            defaults.extend(own.defaults);
            if width > limits::VARIABLES {
                break;
            }
        }
        Some(Declared { shape: Shape::Record(shapes), defaults, depth })
    }

    fn collection(
        &mut self,
        kind: Kind,
        arguments: &[Spelling<'a>],
        whole: &Spelling,
        nesting: usize,
    ) -> Option<Declared> {
        let (types, form) = match kind {
            Kind::List => (1, "list<T, N>"),
            Kind::Set => (1, "set<T, N>"),
            Kind::Map => (2, "map<K, V, N>"),
            Kind::Array => (2, "array<K, V>"),
        };
        if !(types..=types + usize::from(kind != Kind::Array)).contains(&arguments.len()) {
            return self.reader.error(&whole.span(), format!("write this type as `{form}`"));
        }
        let parts: Vec<_> =
            arguments[..types].iter().map(|own| self.spelled(own, nesting + 1)).collect::<Option<_>>()?;
        let capacity = match (arguments.get(types), &parts[0].shape) {
            (_, Shape::Record(_) | Shape::Collection(_) | Shape::Clock) if kind != Kind::List => {
                return self.reader.error(&arguments[0].span(), "a key, or a member of a set, is a scalar or a token");
            }
            (Some(capacity), _) => {
                let negative = |own: &mut Self| own.reader.error(&capacity.span(), "a capacity cannot be negative");
                usize::try_from(self.number(capacity)?).ok().or_else(|| negative(self))?
            }
            (None, Shape::Scalar(keys)) if kind != Kind::List => usize::try_from(keys.count()).unwrap_or(usize::MAX),
            (None, _) if kind == Kind::Array => {
                return self
                    .reader
                    .error(&arguments[0].span(), "an array has a value for every key, so tokens need a map");
            }
            (None, _) => {
                let error = Diagnostic::error(format!("this {} needs a capacity", kind.name())).at(whole.span());
                return self
                    .reader
                    .report(error.with_help(format!("write `{form}`, where N is the most that it holds")));
            }
        };
        let (depth, defaults) =
            (1 + parts.iter().map(|own| own.depth).max()?, parts.iter().flat_map(|own| own.defaults.clone()).collect());
        let mut shapes = parts.into_iter().map(|own| own.shape);
        let shape = Shape::Collection(Collection::new(kind, shapes.next()?, shapes.next(), capacity).into());
        self.within_limits(Declared { shape, defaults, depth }, &whole.span())
    }
}
