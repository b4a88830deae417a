//! What the goals `conditions` and `boundaries` ask for in a model with data, read from its text.

use xrpt_model::data::{CellRole, Kind, Owner, Phrase, Shape, Symmetry};
use xrpt_model::{Cmp, Definition, Expr, Slot, TransitionId};

use super::{Behaviour, Remark, Visible, Vocabulary, ghosts};
use crate::expression::{Form, Syntax, compare};

/// With more nodes than this, a definition is not looked into.
const MOST_INLINED: usize = 2_000;

/// Which steps show a situation.
#[derive(Clone, Copy, PartialEq)]
pub enum Subject {
    /// Those of the transition's input: by the transition if its guard holds, and by another if not.
    Guard,
    /// The same, at the edge of a comparison.
    Edge,
    /// Those of the transition. If it can never be taken so, the situation is of no interest.
    Transition,
    /// The same, with one entry in a collection.
    One,
    /// The same, with a collection full.
    Full,
    /// The same, with what is looked for in a collection present or absent.
    Search,
    /// The same, with that at an end of a list.
    End,
    /// The same, with a filter that keeps some entries and not others. Only mutants use it.
    Mixed,
    /// The same, with what is looked for behind a filter absent before it too. Only mutants use it.
    Unknown,
}

pub struct Situation {
    pub transition: TransitionId,
    pub subject: Subject,
    pub name: String,
    pub condition: Expr,
    pub(super) remark: Remark,
}

impl Situation {
    /// The values that its condition lets meet.
    pub fn uses(&self) -> &xrpt_model::data::Uses {
        &self.remark.uses
    }
}

/// A condition inside a guard, and what must hold for the whole guard to hang on it.
struct Clause<'a> {
    condition: &'a Syntax,
    decides: Vec<Syntax>,
}

fn clauses<'a>(condition: &'a Syntax, decides: Vec<Syntax>, found: &mut Vec<Clause<'a>>) {
    let (parts, given) = (&condition.parts, |more: Vec<Syntax>| [decides.clone(), more].concat());
    match &condition.form {
        Form::Prefix("!") => clauses(&parts[0], decides, found),
        Form::Chain(operators) if matches!(operators[0], "&&" | "||") => {
            for (at, part) in parts.iter().enumerate() {
                let others = parts.iter().enumerate().filter(|(other, _)| *other != at).map(|(_, other)| other);
                clauses(
                    part,
                    given(others.map(|own| if operators[0] == "&&" { own.clone() } else { own.negated() }).collect()),
                    found,
                );
            }
        }
        Form::Choice => {
            clauses(&parts[0], given(vec![parts[1].binary("!=", &parts[2])]), found);
            clauses(&parts[1], given(vec![parts[0].clone()]), found);
            clauses(&parts[2], given(vec![parts[0].negated()]), found);
        }
        _ => found.push(Clause { condition, decides }),
    }
}

struct Finder<'a> {
    vocabulary: &'a Vocabulary,
    model: &'a Definition,
    id: TransitionId,
    found: Vec<Situation>,
}

fn for_each_transition(model: &Definition, visit: impl Fn(&mut Finder, &Behaviour)) -> Vec<Situation> {
    let Some(vocabulary) = Vocabulary::of(model) else { return Vec::new() };
    let mut finder = Finder { vocabulary: &vocabulary, model, id: TransitionId::default(), found: Vec::new() };
    for (id, transition) in TransitionId::enumerate(&model.transitions) {
        finder.id = id;
        Behaviour::of(&vocabulary, transition).iter().for_each(|behaviour| visit(&mut finder, behaviour));
    }
    finder.found
}

/// Each clause of each guard true and false, while the guard hangs on it.
pub fn conditions(model: &Definition) -> Vec<Situation> {
    for_each_transition(model, |finder, behaviour| {
        finder.for_each_clause(behaviour, |finder, Clause { condition, decides }| {
            for (truth, own) in [(true, condition.clone()), (false, condition.negated())] {
                finder.add(
                    Subject::Guard,
                    format!("{condition} decides as {truth}"),
                    [decides.clone(), vec![own]].concat(),
                );
            }
        });
    })
}

/// The edges of the comparisons in guards, the sizes and ends of collections, and the kinds of token.
pub fn boundaries(model: &Definition) -> Vec<Situation> {
    let symmetry = Symmetry::of(model, []);
    for_each_transition(model, |finder, behaviour| {
        finder.for_each_clause(behaviour, |finder, clause| finder.edges(&clause, symmetry.as_ref()));
        behaviour.expressions().for_each(|syntax| finder.collections(&finder.inlined(syntax), &[]));
        symmetry.iter().for_each(|symmetry| finder.tokens(symmetry));
    })
}

impl Finder<'_> {
    /// Leaves out what has the wrong type, reads an output, or reads nothing.
    fn situation(&self, subject: Subject, name: String, clauses: Vec<Syntax>) -> Option<Situation> {
        let scope = self.vocabulary.scope(Visible::Input(&self.model.transitions[self.id]));
        let clauses = scope.clauses(&Syntax::joined("&&", clauses)).ok()?;
        let condition = Some(clauses.whole()).filter(|condition| condition.reads(|_| true))?;
        self.model.validate_step_expr(&self.model.transitions[self.id], &condition, 0).ok()?;
        let remark = Remark { transition: self.id, phrases: clauses.phrases, uses: clauses.uses };
        Some(Situation { transition: self.id, subject, name, condition, remark })
    }

    fn add(&mut self, subject: Subject, name: String, clauses: Vec<Syntax>) {
        if !self.found.iter().rev().take_while(|known| known.transition == self.id).any(|known| known.name == name) {
            self.found.extend(self.situation(subject, name, clauses));
        }
    }

    fn add_plain(&mut self, condition: Syntax) {
        self.add(Subject::Search, condition.to_string(), vec![condition]);
    }

    /// With the bodies of definitions in place of their uses.
    fn inlined(&self, syntax: &Syntax) -> Syntax {
        self.inlined_with(syntax, &[], &mut { MOST_INLINED })
    }

    fn inlined_with(&self, syntax: &Syntax, bound: &[(&str, Syntax)], room: &mut usize) -> Syntax {
        if let Form::Name(name) = &syntax.form
            && let Some((_, value)) = bound.iter().rfind(|own| own.0 == name)
        {
            *room = room.saturating_sub(value.nodes());
            return value.clone();
        }
        if let Form::Binder(function, name) = &syntax.form {
            // It must not capture a name in an argument.
            let is_taken = |own: &String| {
                bound.iter().any(|(other, value)| other != name && value.free_names().iter().any(|free| free.0 == own))
            };
            let own = std::iter::successors(Some(name.clone()), |own| Some(format!("{own}_")))
                .find(|own| !is_taken(own))
                .unwrap_or_default();
            let inner = [bound, &[(name.as_str(), Syntax::name(&own))]].concat();
            let parts =
                [self.inlined_with(&syntax.parts[0], bound, room), self.inlined_with(&syntax.parts[1], &inner, room)];
            return Syntax::new(Form::Binder(function, own), parts);
        }
        let parts: Vec<_> = syntax.parts.iter().map(|part| self.inlined_with(part, bound, room)).collect();
        match &syntax.form {
            Form::Name(name) | Form::Call(name)
                if let Some(definition) = self.vocabulary.definitions.get(name)
                    && let Some(left) = room.checked_sub(definition.body.nodes()) =>
            {
                *room = left;
                let arguments: Vec<_> = definition.arguments.iter().map(String::as_str).zip(parts).collect();
                self.inlined_with(&definition.body, &arguments, room)
            }
            form => Syntax::new(form.clone(), parts),
        }
    }

    fn for_each_clause(&mut self, behaviour: &Behaviour, visit: impl Fn(&mut Self, Clause)) {
        let (guard, mut found) = (behaviour.guard.as_ref().map(|guard| self.inlined(guard)), Vec::new());
        guard.iter().for_each(|guard| clauses(guard, Vec::new(), &mut found));
        found.into_iter().for_each(|clause| visit(self, clause));
    }

    fn edges(&mut self, Clause { condition, decides }: &Clause, symmetry: Option<&Symmetry>) {
        let (Form::Chain(operators), [left, right]) = (&condition.form, &condition.parts[..]) else { return };
        let gaps: &[i128] = match operators[0] {
            "==" | "!=" => &[-1, 0, 1],
            "<=" | ">" => &[0, 1],
            "<" | ">=" => &[-1, 0],
            _ => return,
        };
        // The ends of a time window have traps of their own, which allow for real time.
        let own = &self.model.transitions[self.id];
        if self.model.has_clocks() && self.vocabulary.clock_comparisons(own, condition).contains(&condition.to_string())
        {
            return;
        }
        // Keys that are only names have no neighbours, and neither has what is not a number.
        let has_neighbours =
            self.situation(Subject::Edge, String::new(), vec![left.binary("==", &right.plus(1))]).is_some_and(|own| {
                let mut transition = self.model.transitions[self.id].clone();
                transition.written =
                    Some(xrpt_model::data::Written { uses: own.remark.uses, ..Default::default() }.into());
                symmetry
                    .zip(Symmetry::of(self.model, [&transition]))
                    .is_none_or(|(own, narrower)| !own.is_broken_in(&narrower))
            });
        for &gap in if has_neighbours { gaps } else { &[] } {
            let edge = left.binary("==", &right.plus(gap));
            let name = format!("{condition} at {edge}");
            if !decides.is_empty() {
                self.add(Subject::Edge, format!("{name}, deciding"), [decides.clone(), vec![edge.clone()]].concat());
            }
            self.add(Subject::Edge, name, vec![edge]);
        }
    }

    /// The type of a variable or an input parameter, or of a part of one.
    fn shape_of(&self, path: &Syntax) -> Option<&Shape> {
        match (&path.form, path.parts.first().and_then(|inner| self.shape_of(inner))) {
            (Form::Name(name), _) => {
                let variable = self.vocabulary.variables.get(name).map(|&own| self.vocabulary.variable(own));
                let mut inputs = self.vocabulary.input(&self.model.transitions[self.id]);
                variable.or_else(|| inputs.find(|own| own.field.name == *name)).map(|place| &place.field.shape)
            }
            (Form::Field(name), Some(record)) => record.fields().find(|own| own.0 == name).map(|own| own.1),
            (Form::Index, Some(Shape::Collection(own))) => Some(own.value.as_ref().unwrap_or(&own.key)),
            _ => None,
        }
    }

    fn kind_of(&self, path: &Syntax) -> Option<Kind> {
        if let Shape::Collection(own) = self.shape_of(path)? { Some(own.kind) } else { None }
    }

    /// `bound` has the names of the loops round `syntax`.
    fn collections(&mut self, syntax: &Syntax, bound: &[&str]) {
        for (at, part) in syntax.parts.iter().enumerate() {
            let own = if let (Form::Binder(_, name), 1) = (&syntax.form, at) { Some(name.as_str()) } else { None };
            self.collections(part, &Vec::from_iter(bound.iter().copied().chain(own)));
        }
        if syntax.free_names().iter().any(|name| bound.contains(&name.0)) {
            return;
        }
        if let Some(Shape::Collection(own)) =
            self.shape_of(syntax).filter(|_| self.kind_of(syntax) != Some(Kind::Array))
        {
            for (subject, words, size) in [
                (Subject::Transition, "is empty", 0),
                (Subject::One, "has one", 1),
                (Subject::Full, "is full", own.capacity),
            ] {
                let name = format!("{syntax} {words}");
                self.add(subject, name, vec![syntax.size_of().binary("==", &Syntax::number(size as i128))]);
            }
        }
        match (&syntax.form, &syntax.parts[..]) {
            (Form::Chain(_), [key, collection]) if syntax.is_chain_of("in") => {
                self.search(collection, &|own| key.binary("in", own))
            }
            (Form::Call(function), [collection, key, ..]) if matches!(function.as_str(), "add" | "put" | "remove") => {
                self.search(collection, &|own| key.binary("in", own));
            }
            (Form::Index, [list, index]) if self.kind_of(list) == Some(Kind::List) => {
                let is_long = list.size_of().binary(">", &Syntax::number(1));
                for (end, place) in [("first", Syntax::number(0)), ("last", list.size_of().plus(-1))] {
                    if !index.free_names().is_empty() {
                        let name = format!("{syntax} is the {end} of several");
                        self.add(Subject::End, name, vec![is_long.clone(), index.binary("==", &place)]);
                    }
                }
            }
            (Form::Index, [map, key]) if self.kind_of(map) == Some(Kind::Map) => {
                self.search(map, &|own| key.binary("in", own))
            }
            (Form::Binder(function @ ("any" | "all" | "filter"), name), [collection, body]) => {
                // What is searched for is the exception.
                let wanted = if *function == "all" || (*function == "filter" && body.is_chain_of("!=")) {
                    opposite(body)
                } else {
                    body.clone()
                };
                let any =
                    |own: &Syntax, body: Syntax| Syntax::new(Form::Binder("any", name.clone()), [own.clone(), body]);
                self.search(collection, &|own| any(own, wanted.clone()));
                if *function == "filter" {
                    self.mixed(collection, body, &any);
                }
                if let Form::Binder("filter", _) = collection.form {
                    let absent = any(&collection.parts[0], wanted).negated();
                    self.add(Subject::Unknown, absent.to_string(), vec![absent]);
                }
            }
            _ => {}
        }
    }

    /// Present and absent, and in a list at its ends. `finds` gives the condition for some collection.
    fn search(&mut self, collection: &Syntax, finds: &dyn Fn(&Syntax) -> Syntax) {
        let found = finds(collection);
        self.add_plain(found.clone());
        self.add_plain(found.negated());
        if self.kind_of(collection) == Some(Kind::List) {
            let is_long = collection.size_of().binary(">", &Syntax::number(1));
            for (end, place) in [("first", Syntax::number(0)), ("last", collection.size_of().plus(-1))] {
                let at_end = finds(&Syntax::new(Form::List, [collection.at(place)]));
                self.add(Subject::End, format!("{found} by the {end} of several"), vec![is_long.clone(), at_end]);
            }
        }
    }

    /// In a list, `body` holds at one end and not at the other.
    fn mixed(&mut self, collection: &Syntax, body: &Syntax, any: &dyn Fn(&Syntax, Syntax) -> Syntax) {
        let Some(kind) = self.kind_of(collection) else { return };
        let mut add = |words: &str, kept: &Syntax, dropped: &Syntax| {
            let is_long = collection.size_of().binary(">", &Syntax::number(1));
            let clauses = vec![is_long, any(kept, body.clone()), any(dropped, body.negated())];
            self.add(Subject::Mixed, format!("{body} for {words} in {collection}"), clauses);
        };
        if kind == Kind::List {
            let [first, last] = [Syntax::number(0), collection.size_of().plus(-1)]
                .map(|at| Syntax::new(Form::List, [collection.at(at)]));
            add("the first but not the last", &first, &last);
            add("the last but not the first", &last, &first);
        } else {
            add("some but not all", collection, collection);
        }
    }

    fn tokens(&mut self, symmetry: &Symmetry) {
        let (layout, input) = (&self.vocabulary.layout, self.model.transitions[self.id].input);
        for (index, cell) in layout.inputs[input].cells().iter().enumerate().filter(|own| own.1.role == CellRole::Token)
        {
            let Some(name) = &cell.name else { continue };
            let is_kin =
                |&own: &usize| symmetry.class(Owner::Variables, own) == symmetry.class(Owner::Input(input), index);
            let is = |own: usize| compare(Cmp::Eq, &Expr::Slot(Slot::Input(index)), &Expr::variable(own));
            let ghost = ghosts::watched(layout).map(|own| own.0).find(is_kin);
            let held = Expr::any(self.model.token_variables().filter(is_kin).filter(|&own| Some(own) != ghost).map(is));
            let (is_gone, not_held) = (ghost.map_or(Expr::FALSE, is), held.clone().negated());
            let unknown = Expr::all([not_held.clone(), is_gone.clone().negated()]);
            for (words, condition) in
                [("held", held), ("unknown", unknown), ("no longer held", Expr::all([not_held, is_gone]))]
            {
                let name = format!("{name} is {words}");
                let phrases = vec![Phrase { text: format!("({name})"), condition: condition.clone() }];
                let remark = Remark { transition: self.id, phrases, uses: Default::default() };
                let situation =
                    Situation { transition: self.id, subject: Subject::Transition, name, condition, remark };
                self.found.extend(Some(situation).filter(|own| own.condition.reads(|_| true)));
            }
        }
    }
}

fn opposite(condition: &Syntax) -> Syntax {
    match &condition.parts[..] {
        [left, right] if condition.is_chain_of("!=") => left.binary("==", right),
        _ => condition.negated(),
    }
}
