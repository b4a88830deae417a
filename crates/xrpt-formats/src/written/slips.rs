//! The slips in a model with data, made in its text: the wrong end of a list, a lost removal, a swapped field.

use std::collections::BTreeSet;

use xrpt_model::data::Symmetry;
use xrpt_model::{Definition, Transition, TransitionId};

use super::variants::{Change, Mutator, Variant};
use super::{Behaviour, Site, Vocabulary};
use crate::expression::{Defined, Form, Syntax};

pub struct WrittenSlip {
    /// The first is the one that the slip is counted to.
    pub changes: Vec<(TransitionId, Transition)>,
    pub is_in_guard: bool,
    pub is_in_values: bool,
    /// It starts with the name of the transition or definition.
    pub name: String,
}

struct Slips<'a> {
    model: &'a Definition,
    vocabulary: Vocabulary,
    behaviours: Vec<Behaviour>,
    symmetry: Symmetry,
    clock_comparisons: Vec<String>,
    only: Option<Change>,
}

/// Does the work for each transition and each definition through `for_each`. Empty for a model of plain scalars.
pub fn slips(
    model: &Definition,
    only: Option<Change>,
    for_each: impl FnOnce(usize, &(dyn Fn(usize) -> Vec<WrittenSlip> + Sync)) -> Vec<Vec<WrittenSlip>>,
) -> Vec<WrittenSlip> {
    let slips = || {
        let vocabulary = Vocabulary::of(model)?;
        let behaviours: Vec<_> =
            model.transitions.iter().map(|own| Behaviour::of(&vocabulary, own)).collect::<Option<_>>()?;
        let timed = model.transitions.iter().zip(&behaviours).filter(|_| model.has_clocks());
        let clock_comparisons = timed.flat_map(|(own, text)| vocabulary.all_clock_comparisons(own, text)).collect();
        Some(Slips { model, vocabulary, behaviours, clock_comparisons, only, symmetry: Symmetry::of(model, [])? })
    };
    let Some(slips) = slips() else { return Vec::new() };
    let of = |index: usize| match index.checked_sub(model.transitions.len()) {
        None => slips.of_transition(TransitionId::new(index)),
        Some(definition) => slips.of_definition(definition),
    };
    for_each(model.transitions.len() + slips.vocabulary.definitions.len(), &of).into_iter().flatten().collect()
}

impl Variant {
    fn words(&self) -> String {
        format!("has `{}` for `{}`", self.new, self.old)
    }
}

impl Slips<'_> {
    fn mutator<'s>(&'s self, transition: Option<&'s Transition>) -> Mutator<'s> {
        Mutator { vocabulary: &self.vocabulary, transition, clock_comparisons: &self.clock_comparisons }
    }

    /// The definitions that these expressions need, directly or not.
    fn definitions_in<'s>(&'s self, expressions: impl Iterator<Item = &'s Syntax>) -> BTreeSet<usize> {
        let definitions = &self.vocabulary.definitions;
        let used = |syntax: &Syntax| {
            Vec::from_iter(syntax.free_names().iter().filter_map(|own| definitions.get_index_of(own.0)))
        };
        xrpt_model::closure(expressions.flat_map(used), |definition| used(&definitions[definition].body))
    }

    /// The mutant in which these transitions behave so, if it is well typed and plausible, and not the model itself.
    fn changes(
        &self,
        behaviours: &[(TransitionId, &Behaviour)],
        replaced: Option<(&str, &Defined)>,
        change: Change,
    ) -> Option<Vec<(TransitionId, Transition)>> {
        self.only.is_none_or(|only| only == change).then_some(())?;
        let lowered = |&(id, behaviour): &(TransitionId, _)| {
            Some((id, self.vocabulary.lowered(self.model, &self.model.transitions[id], behaviour, replaced)?))
        };
        let changes: Vec<_> = behaviours.iter().map(lowered).collect::<Option<_>>()?;
        let narrower = (change == Change::AddsOrder)
            .then(|| Symmetry::of(self.model, changes.iter().map(|change| &change.1)))
            .flatten();
        narrower.is_none_or(|narrower| !self.symmetry.is_broken_in(&narrower)).then_some(changes)
    }

    fn variants_of_definition(&self, definition: usize) -> impl Iterator<Item = (&str, Defined, Variant)> {
        let own = self.vocabulary.definitions.get_index(definition);
        own.into_iter().flat_map(|(name, Defined { arguments, body })| {
            let variants = self.mutator(None).inside(body).into_iter();
            variants
                .map(move |own| (name.as_str(), Defined { arguments: arguments.clone(), body: own.whole.clone() }, own))
        })
    }

    /// In all its uses at once. `of_transition` has the slips in a single use.
    fn of_definition(&self, definition: usize) -> Vec<WrittenSlip> {
        let is_user = |(_, own): &(_, &Behaviour)| self.definitions_in(own.expressions()).contains(&definition);
        let users: Vec<_> = TransitionId::enumerate(&self.behaviours).filter(is_user).collect();
        let slip = |(name, changed, variant): (&str, Defined, Variant)| {
            let changes = self.changes(&users, Some((name, &changed)), variant.change)?;
            Some(WrittenSlip {
                changes,
                is_in_guard: true,
                is_in_values: false,
                name: format!("{name}: {}", variant.words()),
            })
        };
        self.variants_of_definition(definition).filter(|_| users.len() > 1).filter_map(slip).collect()
    }

    fn of_transition(&self, id: TransitionId) -> Vec<WrittenSlip> {
        let (own, behaviour, mut found) = (&self.model.transitions[id], &self.behaviours[id], Vec::new());
        let mut add = |site: Site, words: String, changed: &Behaviour, replaced: Option<(&str, &Defined)>, change| {
            found.extend(self.changes(&[(id, changed)], replaced, change).map(|changes| WrittenSlip {
                changes,
                is_in_guard: site == Site::Guard,
                is_in_values: matches!(site, Site::Value(_)),
                name: format!("{}: {words}", own.name),
            }));
        };
        let mutator = self.mutator(Some(own));
        let edited = |edit: &dyn Fn(&mut Behaviour)| {
            let mut changed = behaviour.clone();
            edit(&mut changed);
            changed
        };
        for variant in behaviour.guard.iter().flat_map(|guard| mutator.inside(guard)) {
            let changed = edited(&|own| own.guard = Some(variant.whole.clone()));
            add(Site::Guard, format!("guard {}", variant.words()), &changed, None, variant.change);
        }
        for (at, (path, value)) in behaviour.update.iter().enumerate() {
            let site = Site::Update(at);
            let running =
                if self.model.has_clocks() { self.vocabulary.without_restart(own, path, value) } else { Vec::new() };
            for [clock, kept] in &running {
                add(
                    site,
                    format!("does not restart {clock}"),
                    &edited(&|own| own.update[at].1 = kept.clone()),
                    None,
                    Change::Other,
                );
            }
            if running.iter().all(|[_, kept]| kept.form == Form::Choice || kept.form != path.form) {
                add(
                    site,
                    format!("loses the update of {path}"),
                    &edited(&|own| drop(own.update.remove(at))),
                    None,
                    Change::Other,
                );
            }
            for Variant { whole, change, .. } in mutator.of_value(value) {
                add(
                    site,
                    format!("sets {path} to `{whole}`"),
                    &edited(&|own| own.update[at].1 = whole.clone()),
                    None,
                    change,
                );
            }
            for Variant { whole, change, .. } in mutator.of_path(path) {
                add(
                    site,
                    format!("sets {whole} instead of {path}"),
                    &edited(&|own| own.update[at].0 = whole.clone()),
                    None,
                    change,
                );
            }
            if path.form == Form::Index {
                let emptied = (path.parts[0].clone(), Syntax::new(Form::List, []));
                let words = format!("replaces {} with its new entry", path.parts[0]);
                add(site, words, &edited(&|own| own.update.insert(at, emptied.clone())), None, Change::Other);
            }
        }
        for (at, (parameter, value)) in behaviour.values.iter().enumerate() {
            let name = self.vocabulary.output(own).nth(*parameter).map_or("", |place| &place.field.name);
            for Variant { whole, change, .. } in mutator.of_value(value) {
                let changed = edited(&|own| own.values[at].1 = whole.clone());
                add(Site::Value(at), format!("reports {name} as `{whole}`"), &changed, None, change);
            }
        }
        let in_guard = self.definitions_in(behaviour.guard.iter());
        for definition in self.definitions_in(behaviour.expressions()) {
            let site = if in_guard.contains(&definition) { Site::Guard } else { Site::Update(0) };
            for (name, changed, variant) in self.variants_of_definition(definition) {
                add(site, format!("its {name} {}", variant.words()), behaviour, Some((name, &changed)), variant.change);
            }
        }
        found
    }
}
