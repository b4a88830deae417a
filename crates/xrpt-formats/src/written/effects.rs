//! What a transition of a model with data might do to the state in place of its own update.

use xrpt_model::data::{Collection, Field, Kind, Shape};
use xrpt_model::{Definition, Transition, TransitionId};

use super::{Behaviour, Vocabulary};
use crate::expression::{Form, Syntax, parse};

/// The most other transitions whose updates one is given.
const SIBLINGS: usize = 12;

/// Stands for the function that only mutants have.
const ALL_BUT_LAST: &str = "all_but_last_";

pub struct Effect {
    pub transition: TransitionId,
    pub words: String,
    /// Its guard also says where the new update has a value that fits.
    pub changed: Transition,
    pub origin: Origin,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    /// Another transition's update, or something done to an entry that an input names.
    SideEffect,
    /// Its own update, with the result spoilt.
    Spoilt,
}

pub fn effects(model: &Definition) -> Vec<Effect> {
    let Some(vocabulary) = Vocabulary::of(model) else { return Vec::new() };
    let behaviours = model.transitions.iter().map(|own| Behaviour::of(&vocabulary, own).unwrap_or_default());
    let (behaviours, mut found) = (Vec::from_iter(behaviours), Vec::new());
    for id in model.transition_ids() {
        let mut finder = Finder { vocabulary: &vocabulary, model, id, behaviour: &behaviours[id], found: &mut found };
        siblings(model, id).for_each(|other| finder.imitate(other, &behaviours[other]));
        for field in vocabulary.layout.declared() {
            if let Shape::Collection(collection) = &field.shape {
                finder.disturb(&field.name, collection);
            }
        }
    }
    found
}

/// The transitions with an update that share a source with `id`, the nearest in the file first.
pub fn siblings(model: &Definition, id: TransitionId) -> impl Iterator<Item = TransitionId> {
    let own = &model.transitions[id];
    let is_sibling = |other: &Transition| !other.update.is_empty() && other.from.iter().any(|at| own.from.contains(at));
    let mut all =
        Vec::from_iter(model.transition_ids().filter(|&other| other != id && is_sibling(&model.transitions[other])));
    all.sort_by_key(|other| other.index().abs_diff(id.index()));
    all.into_iter().take(SIBLINGS)
}

struct Finder<'a> {
    vocabulary: &'a Vocabulary,
    model: &'a Definition,
    id: TransitionId,
    behaviour: &'a Behaviour,
    found: &'a mut Vec<Effect>,
}

impl Finder<'_> {
    fn parameters(&self, id: TransitionId) -> Vec<&Field> {
        self.vocabulary.input(&self.model.transitions[id]).map(|place| place.field).collect()
    }

    /// With `entries` in place of its own for `variable`, if that is well typed.
    fn add(&mut self, origin: Origin, words: String, variable: &str, entries: Vec<(Syntax, Syntax)>) {
        let mut changed = self.behaviour.clone();
        changed.update.retain(|(path, _)| path.root() != Some(variable));
        changed.update.extend(entries);
        let changed = self.vocabulary.lowered(self.model, &self.model.transitions[self.id], &changed, None);
        self.found.extend(changed.map(|changed| Effect { transition: self.id, words, changed, origin }));
    }

    fn imitate(&mut self, other: TransitionId, theirs: &Behaviour) {
        // A parameter of the sibling's stands for one of the same name, or else of the same type.
        let own = self.parameters(self.id);
        let stand_in = |wanted: &Field| {
            let alike = || own.iter().filter(|field| field.shape == wanted.shape);
            let field = alike().find(|field| field.name == wanted.name).or(alike().next())?;
            Some((wanted.name.clone(), Syntax::name(&field.name)))
        };
        let names = Vec::from_iter(self.parameters(other).into_iter().filter_map(stand_in));
        for variable in indexmap::IndexSet::<_>::from_iter(theirs.update.iter().filter_map(|(path, _)| path.root())) {
            let entries = theirs.update.iter().filter(|(path, _)| path.root() == Some(variable));
            let words = format!("does to {variable} what {} does", self.model.transitions[other].name);
            let with = |names: &[_]| {
                entries.clone().map(|(path, value)| (replaced(path, &names[1..]), replaced(value, names))).collect()
            };
            let list = Syntax::name(variable);
            self.add(
                Origin::SideEffect,
                words.clone(),
                variable,
                with(&[&[(variable.into(), list.clone())], &names[..]].concat()),
            );
            // An input that is refused for lack of room may take effect all the same.
            if self.behaviour.update.is_empty()
                && self.model.transitions[other].input == self.model.transitions[self.id].input
            {
                let names = [&[(variable.into(), Syntax::new(Form::AllButLast, [list]))], &names[..]].concat();
                self.add(Origin::SideEffect, format!("{words}, in place of the last item"), variable, with(&names));
            }
        }
    }

    fn disturb(&mut self, name: &str, collection: &Collection) {
        let own = Vec::from_iter(self.behaviour.update.iter().filter(|(path, _)| path.root() == Some(name)));
        let (origin, changes) = match own[..] {
            [] => (Origin::SideEffect, [of_order(name, collection), self.of_entries(name, collection)].concat()),
            [(path, value)] if path.parts.is_empty() => (Origin::Spoilt, of_order(&format!("({value})"), collection)),
            _ => (Origin::Spoilt, Vec::new()),
        };
        if origin == Origin::Spoilt {
            self.add(origin, format!("leaves {name} as it was"), name, Vec::new());
        }
        for (words, value) in changes {
            let entries = parse(&value).map(|value| vec![(Syntax::name(name), with_all_but_last(&value))]);
            entries.into_iter().for_each(|entries| self.add(origin, format!("{words} of {name}"), name, entries));
        }
        if let [(path, value)] = own[..] {
            self.rewrite(name, path, value);
        }
    }

    /// A record that is there already with the input's values is not written again, or keeps its other fields.
    fn rewrite(&mut self, name: &str, path: &Syntax, value: &Syntax) {
        let Some((record, Form::Record(fields))) = record_in(value).map(|own| (own, &own.form)) else { return };
        let parameters = self.parameters(self.id);
        let is_given =
            |part: &Syntax| matches!(&part.form, Form::Name(own) if parameters.iter().any(|field| field.name == *own));
        let same = |entry: &str| {
            let given = fields.iter().zip(&record.parts).filter(|own| is_given(own.1));
            Vec::from_iter(given.map(|(field, part)| format!("{entry}.{field} == {part}"))).join(" && ")
        };
        let values = match &path.parts[..] {
            [_, key] => {
                vec![("is skipped", format!("{key} in {name} && {} ? {path} : {value}", same(&path.to_string())))]
            }
            _ => {
                let [is_there, found] =
                    ["any", "filter"].map(|binder| format!("{binder}(item_ in {name}, {})", same("item_")));
                let kept =
                    value.to_string().replace(&record.to_string(), &format!("({is_there} ? {found}[0] : {record})"));
                vec![("is skipped", format!("{is_there} ? {name} : {value}")), ("keeps the other fields", kept)]
            }
        };
        for (words, value) in values {
            let words = format!("writing the same values to {name} {words}");
            parse(&value)
                .into_iter()
                .for_each(|value| self.add(Origin::Spoilt, words.clone(), name, vec![(path.clone(), value)]));
        }
    }

    /// Each with the collection's new value.
    fn of_entries(&self, name: &str, collection: &Collection) -> Vec<(String, String)> {
        let (mut changes, item) = (Vec::new(), "item_");
        let fields = collection.key.fields().map(|(field, shape, _)| (format!("{item}.{field}"), shape));
        let keys = Vec::from_iter(fields.chain([(item.into(), &collection.key)]));
        for Field { name: parameter, shape, .. } in self.parameters(self.id) {
            let Some((key, _)) = keys.iter().find(|key| key.1 == shape) else { continue };
            let [found, rest] = ["==", "!="].map(|test| format!("filter({item} in {name}, {key} {test} {parameter})"));
            let restarted = match &collection.value {
                Some(value) => with_clocks_restarted(&format!("{name}[{parameter}]"), value)
                    .map(|new| format!("put({name}, {parameter}, {new})")),
                None => with_clocks_restarted(item, &collection.key)
                    .map(|new| format!("map({item} in {name}, {key} == {parameter} ? {new} : {item})")),
            };
            changes.extend(restarted.map(|value| (format!("restarts the clocks of the entry {parameter}"), value)));
            match collection.kind {
                Kind::List => changes.extend([
                    (format!("moves {parameter} to the end"), format!("{rest} + {found}")),
                    (format!("moves {parameter} to the start"), format!("{found} + {rest}")),
                ]),
                Kind::Set => changes.push((format!("makes {parameter} a member"), format!("add({name}, {parameter})"))),
                Kind::Map | Kind::Array => {}
            }
            changes.push((format!("takes {parameter} out"), rest));
        }
        changes
    }
}

/// What can go wrong with the order of `list`, each with the new value.
fn of_order(list: &str, collection: &Collection) -> Vec<(String, String)> {
    let changes = [
        ("loses the first item", format!("tail({list})")),
        (
            "swaps the last two items",
            format!("{ALL_BUT_LAST}({ALL_BUT_LAST}({list})) + [{list}[size({list}) - 1], {list}[size({list}) - 2]]"),
        ),
        ("moves the first item to the end", format!("tail({list}) + [{list}[0]]")),
    ];
    changes.into_iter().filter(|_| collection.kind == Kind::List).map(|(words, value)| (words.into(), value)).collect()
}

/// `None` if `shape` is neither a clock nor a record with one.
fn with_clocks_restarted(value: &str, shape: &Shape) -> Option<String> {
    let field = |(name, shape, _): (&str, &Shape, _)| {
        format!("{name}: {}", if *shape == Shape::Clock { "0".into() } else { format!("{value}.{name}") })
    };
    match shape {
        Shape::Clock => Some("0".into()),
        _ => shape
            .fields()
            .any(|own| *own.1 == Shape::Clock)
            .then(|| format!("{{{}}}", Vec::from_iter(shape.fields().map(field)).join(", "))),
    }
}

fn replaced(syntax: &Syntax, names: &[(String, Syntax)]) -> Syntax {
    match &syntax.form {
        Form::Name(name) if let Some((_, new)) = names.iter().find(|own| own.0 == *name) => new.clone(),
        form => Syntax::new(form.clone(), Vec::from_iter(syntax.parts.iter().map(|part| replaced(part, names)))),
    }
}

fn with_all_but_last(syntax: &Syntax) -> Syntax {
    let form = if matches!(&syntax.form, Form::Call(name) if name == ALL_BUT_LAST) {
        Form::AllButLast
    } else {
        syntax.form.clone()
    };
    Syntax::new(form, Vec::from_iter(syntax.parts.iter().map(with_all_but_last)))
}

fn record_in(syntax: &Syntax) -> Option<&Syntax> {
    if matches!(syntax.form, Form::Record(_)) { Some(syntax) } else { syntax.parts.iter().find_map(record_in) }
}
